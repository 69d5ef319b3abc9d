#include "index/plan/ranking.h"

#include "base/memory.h"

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

static void make_heap(struct ranking *ranking) {
    ranking->entries = memory_grow(ranking->entries, &ranking->entry_capacity, ranking->count,
                                   sizeof *ranking->entries);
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

void ranking_sort(struct ranking *ranking) {
    if (!ranking_is_full(ranking)) {
        make_heap(ranking);
    }
    size_t capacity = ranking->sorted_capacity;
    struct hit *sorted = memory_grow(ranking->sorted, &capacity, ranking->count, sizeof *sorted);
    for (size_t size = ranking->count; size-- > 0;) {
        sorted[size] = *ranking_worst(ranking);
        sift_down(ranking, 0, size, ranking->entries[size]);
    }
    ranking->sorted = ranking->hits;
    ranking->sorted_capacity = ranking->capacity;
    ranking->hits = sorted;
    ranking->capacity = capacity;
}
