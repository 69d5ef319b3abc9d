/* A bounded max-heap: once it holds k hits, the worst is on top, where it is both the bar that a
 * row must beat and the one to be replaced. Until then hits are only appended, since most radius
 * searches never fill their page. The heap orders small entries that point at the hits, which stay
 * in place.
 *
 * The final sort is a large share of a small query, mostly through mispredicted branches. So a few
 * hits are ranked by counting, and up to some thousands by buckets. Both give up on input that does
 * not suit them, and heapsort, which has no bad case, takes over. */
#include "index/plan/top_k.h"

#include <assert.h>

#include "base/heap.h"
#include "base/memory.h"

enum { FEW_HITS = 20, BUCKETED_HITS = 2048 };

void top_k_free(struct top_k *top_k) {
    free(top_k->hits);
    free(top_k->entries);
    free(top_k->sorted);
    *top_k = (struct top_k){0};
}

void top_k_reset(struct top_k *top_k, size_t wanted) {
    assert(wanted > 0);
    top_k->count = 0;
    top_k->wanted = wanted;
}

static bool is_worse(const struct top_k *top_k, struct top_k_entry a, struct top_k_entry b) {
    if (__builtin_expect(a.rank == b.rank, 0)) {
        return slice_compare(top_k->hits[a.hit].row.id, top_k->hits[b.hit].row.id) > 0;
    }
    return a.rank > b.rank;
}

static inline bool goes_above(const void *a, const void *b, const void *top_k) {
    return is_worse(top_k, *(const struct top_k_entry *)a, *(const struct top_k_entry *)b);
}

/* Puts `entry` at `at` or below it, in a heap of `size` entries. */
static void sift_down(struct top_k *top_k, size_t at, size_t size, struct top_k_entry entry) {
    heap_sift_down((struct heap){top_k->entries, size, sizeof entry, goes_above, top_k}, at,
                   &entry);
}

static void make_room_for_entries(struct top_k *top_k) {
    top_k->entries =
        memory_grow(top_k->entries, &top_k->entry_capacity, top_k->count, sizeof *top_k->entries);
}

static void make_heap(struct top_k *top_k) {
    make_room_for_entries(top_k);
    for (size_t at = top_k->count; at-- > 0;) {
        sift_down(top_k, at, top_k->count, (struct top_k_entry){top_k->hits[at].rank, at});
    }
}

void top_k_append(struct top_k *top_k, struct hit hit) {
    if (top_k->count == top_k->capacity) {
        top_k->hits = memory_grow(top_k->hits, &top_k->capacity, top_k->count + 1, sizeof hit);
    }
    top_k->hits[top_k->count++] = hit;
}

void top_k_add(struct top_k *top_k, struct hit hit) {
    if (top_k_is_full(top_k)) {
        size_t place = top_k->entries[0].hit;
        top_k->hits[place] = hit;
        sift_down(top_k, 0, top_k->count, (struct top_k_entry){hit.rank, place});
        return;
    }
    top_k_append(top_k, hit);
    if (top_k_is_full(top_k)) {
        make_heap(top_k);
    }
}

static void sort_by_heap(struct top_k *top_k, struct hit *sorted) {
    if (!top_k_is_full(top_k)) {
        make_heap(top_k);
    }
    for (size_t size = top_k->count; size-- > 0;) {
        sorted[size] = *top_k_worst(top_k);
        sift_down(top_k, 0, size, top_k->entries[size]);
    }
}

/* Counts for each hit how many beat it, which takes no branch that could be mispredicted. False if
 * two hits tie. */
static bool sort_few(const struct top_k *top_k, struct hit *sorted) {
    double ranks[FEW_HITS];
    size_t count = top_k->count;
    size_t place_sum = 0;
    for (size_t at = 0; at < count; at++) {
        ranks[at] = top_k->hits[at].rank;
    }
    for (size_t at = 0; at < count; at++) {
        size_t place = 0;
        for (size_t other = 0; other < count; other++) {
            place += ranks[other] < ranks[at];
        }
        sorted[place] = top_k->hits[at];
        place_sum += place;
    }
    return 2 * place_sum + count == count * count;
}

/* Ranks grow with the area of the circle, so evenly spread points fall evenly into buckets. False
 * if they do not. */
static bool sort_by_buckets(const struct top_k *top_k, struct hit *sorted) {
    const struct hit *hits = top_k->hits;
    size_t count = top_k->count;
    double least = INFINITY;
    double most = -INFINITY;
    for (size_t at = 0; at < count; at++) {
        least = hits[at].rank < least ? hits[at].rank : least;
        most = hits[at].rank > most ? hits[at].rank : most;
    }
    double scale = (double)(2 * count - 1) / (most - least + 1e-300);
    uint16_t starts[2 * BUCKETED_HITS + 1];
    memset(starts, 0, (2 * count + 1) * sizeof *starts);
    for (size_t at = 0; at < count; at++) {
        if (++starts[(ptrdiff_t)((hits[at].rank - least) * scale) + 1] > FEW_HITS) {
            return false;
        }
    }
    for (size_t bucket = 1; bucket < 2 * count; bucket++) {
        starts[bucket] += starts[bucket - 1];
    }
    struct top_k_entry *entries = top_k->entries;
    for (size_t at = 0; at < count; at++) {
        entries[starts[(ptrdiff_t)((hits[at].rank - least) * scale)]++] =
            (struct top_k_entry){hits[at].rank, at};
    }
    for (size_t next = 1; next < count; next++) {
        struct top_k_entry entry = entries[next];
        size_t at = next;
        for (; at > 0 && is_worse(top_k, entries[at - 1], entry); at--) {
            entries[at] = entries[at - 1];
        }
        entries[at] = entry;
    }
    for (size_t at = 0; at < count; at++) {
        sorted[at] = hits[entries[at].hit];
    }
    return true;
}

void top_k_sort(struct top_k *top_k) {
    size_t count = top_k->count;
    assert(count <= top_k->wanted);
    size_t capacity = top_k->sorted_capacity;
    struct hit *sorted = memory_grow(top_k->sorted, &capacity, count, sizeof *sorted);
    make_room_for_entries(top_k);
    bool is_sorted = false;
    if (count <= FEW_HITS) {
        is_sorted = sort_few(top_k, sorted);
    } else if (count <= BUCKETED_HITS) {
        is_sorted = sort_by_buckets(top_k, sorted);
    }
    if (!is_sorted) {
        sort_by_heap(top_k, sorted);
    }
    top_k->sorted = top_k->hits;
    top_k->sorted_capacity = top_k->capacity;
    top_k->hits = sorted;
    top_k->capacity = capacity;
}
