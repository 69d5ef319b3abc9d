#include "index/plan/descent.h"

#include "base/memory.h"

enum { PROBE_QUOTA = 12 };

void frontier_free(struct frontier *frontier) {
    free(frontier->parts);
    *frontier = (struct frontier){0};
}

static void push(struct frontier *frontier, const struct frontier_part *part) {
    if (frontier->count == frontier->capacity) {
        frontier->parts =
            memory_grow(frontier->parts, &frontier->capacity, frontier->count + 1, sizeof *part);
    }
    struct frontier_part *heap = frontier->parts;
    size_t at = frontier->count++;
    for (; at > 0 && heap[(at - 1) / 2].best_rank > part->best_rank; at = (at - 1) / 2) {
        heap[at] = heap[(at - 1) / 2];
    }
    heap[at] = *part;
}

static struct frontier_part pop(struct frontier *frontier) {
    struct frontier_part *heap = frontier->parts;
    struct frontier_part best = heap[0];
    size_t size = --frontier->count;
    size_t at = 0;
    for (size_t child = 1; child < size; at = child, child = 2 * at + 1) {
        child += child + 1 < size && heap[child + 1].best_rank < heap[child].best_rank;
        if (heap[child].best_rank >= heap[size].best_rank) {
            break;
        }
        heap[at] = heap[child];
    }
    heap[at] = heap[size];
    return best;
}

static void consider(struct contest *contest, struct zrect rect, uint64_t unread_z,
                     struct census census) {
    struct frontier_part part = {.rect = rect, .unread_z = unread_z, .census = census};
    if (unread_z > rect.high) {
        return;
    }
    part.approach = census_count(&part.census, contest->scan, rect).approach;
    if (part.approach != APPROACH_NONE &&
        contest_is_open_to(contest, zrect_to_box(rect), &part.best_rank)) {
        push(contest->frontier, &part);
    }
}

void descent_add(struct contest *contest, struct zrect rect, uint64_t unread_z) {
    consider(contest, rect, unread_z, (struct census){0});
}

/* Cuts off what has fallen outside the shrinking bounds. False if that is everything. */
static bool trim(struct contest *contest, struct zrect *rect) {
    const struct bounds *bounds = contest_bounds(contest);
    return bounds->count > 1 || zrect_overlap(*rect, zrect_of_box(bounds->boxes[0]), rect);
}

static void explore(struct contest *contest, struct frontier_part part) {
    struct zrange unread = {part.unread_z, UINT64_MAX};
    if (part.approach != APPROACH_SPLIT) {
        uint64_t quota = part.approach == APPROACH_READ ? SCAN_WITHOUT_QUOTA : PROBE_QUOTA;
        if (!trim(contest, &part.rect) || scan_rect(contest->scan, part.rect, &unread, quota)) {
            return;
        }
    }
    struct zrect lower;
    struct zrect upper;
    if (!zrect_split(part.rect, UINT64_MAX, &lower, &upper)) {
        scan_rect(contest->scan, part.rect, &unread, SCAN_WITHOUT_QUOTA);
        return;
    }
    census_prepare_split(&part.census, contest->scan, part.rect);
    consider(contest, lower, unread.from, part.census);
    consider(contest, upper, unread.from, part.census);
}

void descent_run(struct contest *contest) {
    struct frontier *frontier = contest->frontier;
    while (frontier->count > 0 && frontier->parts[0].best_rank <= contest->most_rank &&
           scan_spend(contest->scan, 2 * RECTANGLE_WORK)) {
        explore(contest, pop(frontier));
    }
    frontier->count = 0;
}

void descent_search(struct contest *contest) {
    const struct bounds *hull = &contest->scan->query->region.hull;
    scan_begin_step(contest->scan, "best_first");
    for (size_t at = 0; at < hull->count; at++) {
        descent_add(contest, zrect_of_box(hull->boxes[at]), 0);
    }
    descent_run(contest);
}
