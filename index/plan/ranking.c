#include "index/plan/ranking.h"

#include "base/memory.h"

enum { FEW_HITS = 20, BUCKETED_HITS = 2048 };

void ranking_free(struct ranking *ranking) {
    free(ranking->hits);
    free(ranking->entries);
    free(ranking->sorted);
    *ranking = (struct ranking){0};
}

void ranking_reset(struct ranking *ranking, size_t wanted) {
    ranking->count = 0;
    ranking->wanted = wanted;
}

static bool is_worse(const struct ranking *ranking, struct ranking_entry a,
                     struct ranking_entry b) {
    if (__builtin_expect(a.rank == b.rank, 0)) {
        return slice_compare(ranking->hits[a.hit].row.id, ranking->hits[b.hit].row.id) > 0;
    }
    return a.rank > b.rank;
}

/* Puts `entry` at `at` or below it, in a heap of `size` entries. */
static void sift_down(struct ranking *ranking, size_t at, size_t size, struct ranking_entry entry) {
    struct ranking_entry *heap = ranking->entries;
    for (size_t child = 2 * at + 1; child < size; at = child, child = 2 * at + 1) {
        child += child + 1 < size && is_worse(ranking, heap[child + 1], heap[child]);
        if (!is_worse(ranking, heap[child], entry)) {
            break;
        }
        heap[at] = heap[child];
    }
    heap[at] = entry;
}

static void make_room_for_entries(struct ranking *ranking) {
    ranking->entries = memory_grow(ranking->entries, &ranking->entry_capacity, ranking->count,
                                   sizeof *ranking->entries);
}

static void make_heap(struct ranking *ranking) {
    make_room_for_entries(ranking);
    for (size_t at = ranking->count; at-- > 0;) {
        sift_down(ranking, at, ranking->count, (struct ranking_entry){ranking->hits[at].rank, at});
    }
}

void ranking_append(struct ranking *ranking, struct hit hit) {
    if (ranking->count == ranking->capacity) {
        ranking->hits =
            memory_grow(ranking->hits, &ranking->capacity, ranking->count + 1, sizeof hit);
    }
    ranking->hits[ranking->count++] = hit;
}

void ranking_add(struct ranking *ranking, struct hit hit) {
    if (ranking_is_full(ranking)) {
        size_t place = ranking->entries[0].hit;
        ranking->hits[place] = hit;
        sift_down(ranking, 0, ranking->count, (struct ranking_entry){hit.rank, place});
        return;
    }
    ranking_append(ranking, hit);
    if (ranking_is_full(ranking)) {
        make_heap(ranking);
    }
}

static void sort_by_heap(struct ranking *ranking, struct hit *sorted) {
    if (!ranking_is_full(ranking)) {
        make_heap(ranking);
    }
    for (size_t size = ranking->count; size-- > 0;) {
        sorted[size] = *ranking_worst(ranking);
        sift_down(ranking, 0, size, ranking->entries[size]);
    }
}

/* Counts for each hit how many beat it, which takes no branch that could be mispredicted. False if
 * two hits tie. */
static bool sort_few(const struct ranking *ranking, struct hit *sorted) {
    double ranks[FEW_HITS];
    size_t count = ranking->count;
    size_t place_sum = 0;
    for (size_t at = 0; at < count; at++) {
        ranks[at] = ranking->hits[at].rank;
    }
    for (size_t at = 0; at < count; at++) {
        size_t place = 0;
        for (size_t other = 0; other < count; other++) {
            place += ranks[other] < ranks[at];
        }
        sorted[place] = ranking->hits[at];
        place_sum += place;
    }
    return 2 * place_sum + count == count * count;
}

/* Ranks grow with the area of the circle, so evenly spread points fall evenly into buckets. False
 * if they do not. */
static bool sort_by_buckets(const struct ranking *ranking, struct hit *sorted) {
    const struct hit *hits = ranking->hits;
    size_t count = ranking->count;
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
    struct ranking_entry *entries = ranking->entries;
    for (size_t at = 0; at < count; at++) {
        entries[starts[(ptrdiff_t)((hits[at].rank - least) * scale)]++] =
            (struct ranking_entry){hits[at].rank, at};
    }
    for (size_t next = 1; next < count; next++) {
        struct ranking_entry entry = entries[next];
        size_t at = next;
        for (; at > 0 && is_worse(ranking, entries[at - 1], entry); at--) {
            entries[at] = entries[at - 1];
        }
        entries[at] = entry;
    }
    for (size_t at = 0; at < count; at++) {
        sorted[at] = hits[entries[at].hit];
    }
    return true;
}

void ranking_sort(struct ranking *ranking) {
    size_t count = ranking->count;
    size_t capacity = ranking->sorted_capacity;
    struct hit *sorted = memory_grow(ranking->sorted, &capacity, count, sizeof *sorted);
    make_room_for_entries(ranking);
    if (!(count <= FEW_HITS ? sort_few(ranking, sorted)
                            : count <= BUCKETED_HITS && sort_by_buckets(ranking, sorted))) {
        sort_by_heap(ranking, sorted);
    }
    ranking->sorted = ranking->hits;
    ranking->sorted_capacity = ranking->capacity;
    ranking->hits = sorted;
    ranking->capacity = capacity;
}
