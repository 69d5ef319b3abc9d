/* Branch and bound over rectangles. The frontier is a priority queue of disjoint rectangles, keyed
 * by a lower bound on the rank of any point in them. The first is read if it is sparse, and else
 * replaced by its two halves. Every unread row that could still enter the top k lies in some queued
 * rectangle, so the search is complete as soon as the least bound exceeds the k-th rank. A bound
 * equal to it must still be read: a tie is decided by id.
 *
 * Growing a circle until it holds k points would read every earlier page again, and the whole hole
 * of a ring, and far from the data one step can take in a continent. Here those rectangles are
 * pruned by their bounds, unread. */
#include "index/plan/best_first.h"

#include <assert.h>

#include "base/heap.h"
#include "base/memory.h"

enum { PROBE_QUOTA = 12 };

void frontier_free(struct frontier *frontier) {
    free(frontier->parts);
    *frontier = (struct frontier){0};
}

static inline bool is_more_promising(const void *a, const void *b, const void *context) {
    (void)context;
    return ((const struct frontier_part *)a)->best_rank <
           ((const struct frontier_part *)b)->best_rank;
}

static inline struct heap heap_of(struct frontier *frontier) {
    return (struct heap){frontier->parts, frontier->count, sizeof *frontier->parts,
                         is_more_promising, NULL};
}

static void push(struct frontier *frontier, const struct frontier_part *part) {
    if (frontier->count == frontier->capacity) {
        frontier->parts =
            memory_grow(frontier->parts, &frontier->capacity, frontier->count + 1, sizeof *part);
    }
    heap_push(heap_of(frontier), part);
    frontier->count++;
}

static struct frontier_part pop(struct frontier *frontier) {
    assert(frontier->count > 0);
    struct frontier_part best = frontier->parts[0];
    heap_pop(heap_of(frontier));
    frontier->count--;
    return best;
}

static void consider(struct knn *knn, struct zrect rect, uint64_t unread_z,
                     struct count_cursor counts) {
    struct frontier_part part = {.rect = rect, .unread_z = unread_z, .counts = counts};
    if (unread_z > rect.high) {
        return;
    }
    part.access = count_cursor_estimate(&part.counts, knn->scan, rect).access;
    if (part.access != CELL_EMPTY && knn_may_improve(knn, zrect_to_box(rect), &part.best_rank)) {
        push(knn->frontier, &part);
    }
}

void best_first_add(struct knn *knn, struct zrect rect, uint64_t unread_z) {
    consider(knn, rect, unread_z, (struct count_cursor){0});
}

/* Cuts off what has fallen outside the shrinking bounds. False if that is everything. */
static bool trim(struct knn *knn, struct zrect *rect) {
    const struct bounds *bounds = knn_bounds(knn);
    return bounds->count > 1 || zrect_intersection(*rect, zrect_of_box(bounds->boxes[0]), rect);
}

static void explore(struct knn *knn, struct frontier_part part) {
    struct zrange unread = {part.unread_z, UINT64_MAX};
    if (part.access != CELL_SPLIT) {
        uint64_t quota = part.access == CELL_READ ? SCAN_WITHOUT_QUOTA : PROBE_QUOTA;
        if (!trim(knn, &part.rect)) {
            return;
        }
        bool is_finished = scan_rect(knn->scan, part.rect, &unread, quota);
        if (is_finished) {
            return;
        }
    }
    struct zrect lower;
    struct zrect upper;
    if (!zrect_split(part.rect, UINT64_MAX, &lower, &upper)) {
        scan_rect(knn->scan, part.rect, &unread, SCAN_WITHOUT_QUOTA);
        return;
    }
    count_cursor_prepare_split(&part.counts, knn->scan, part.rect);
    consider(knn, lower, unread.from, part.counts);
    consider(knn, upper, unread.from, part.counts);
}

void best_first_run(struct knn *knn) {
    struct frontier *frontier = knn->frontier;
    while (frontier->count > 0 && frontier->parts[0].best_rank <= knn->most_rank) {
        if (!scan_spend(knn->scan, 2 * RECTANGLE_WORK)) {
            break;
        }
        explore(knn, pop(frontier));
    }
    frontier->count = 0;
}

void best_first_search(struct knn *knn) {
    const struct bounds *bounds = &knn->scan->query->region.bounds;
    scan_begin_step(knn->scan, "best_first");
    for (size_t at = 0; at < bounds->count; at++) {
        best_first_add(knn, zrect_of_box(bounds->boxes[at]), 0);
    }
    best_first_run(knn);
}
