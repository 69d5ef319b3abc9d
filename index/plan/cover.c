/* If a cell is at least as large as the circle reaches from its centre, then the centre's cell and
 * its eight neighbours hold the whole circle. Each cell is one Z range, and adjacent ranges are
 * read as one, so a small radius costs a few seeks and no tree descent.
 *
 * Picking the tier from the radius in metres, as geohash searches usually do, loses points at high
 * latitudes, where cells narrow. It is taken from the circle's true bounds here. Reading all nine
 * cells is also wasteful if they hold far more than the page, so the reading has a quota, and best-
 * first search takes over at the first unread Z. */
#include "index/plan/cover.h"

#include <assert.h>

#include "base/memory.h"
#include "index/plan/best_first.h"

enum {
    COVER_CELLS = 9,
    /* The cover proves crowded when it takes this much more work than twice the page. */
    QUOTA_MARGIN = 128,
    /* For larger pages a wasted try costs little beside the page, so the counts are not asked. */
    SMALL_PAGE = 256,
};

struct cover {
    struct zrect cells[COVER_CELLS]; /* in Z order */
    size_t count;
};

/* The tier whose cells are at least as large as the bounds reach from the centre. It comes from
 * the bounds and not from the radius, because cells narrow toward the poles. */
static unsigned tier_of(const struct bounds *bounds, struct point centre) {
    int64_t reach = 0; /* in units of longitude: a cell is twice as wide as it is tall */
    for (size_t at = 0; at < bounds->count; at++) {
        struct box box = bounds->boxes[at];
        bool is_whole_turn = box.west == -LON_MAX && box.east == LON_MAX;
        int64_t reaches[] = {is_whole_turn ? LON_MAX : sphere_lon_gap(box.west, centre.lon),
                             sphere_lon_gap(box.east, centre.lon),
                             2 * ((int64_t)box.north - centre.lat),
                             2 * ((int64_t)centre.lat - box.south)};
        for (size_t side = 0; side < COUNT_OF(reaches); side++) {
            reach = reaches[side] > reach ? reaches[side] : reach;
        }
    }
    return (unsigned)(63 - __builtin_clzll((uint64_t)(LON_TURN / (reach + 2)) | 1));
}

static void add_cell(struct cover *cover, struct zrect cell) {
    size_t at = 0;
    while (at < cover->count && cover->cells[at].low < cell.low) {
        at++;
    }
    if (at == cover->count || cover->cells[at].low != cell.low) {
        assert(cover->count < COVER_CELLS);
        memmove(cover->cells + at + 1, cover->cells + at, (cover->count - at) * sizeof cell);
        cover->count++;
        cover->cells[at] = cell;
    }
}

/* Those of the nine cells that meet both `box` and the circle. */
static struct cover cover_of(struct knn *knn, struct zrect box) {
    const struct region *region = &knn->scan->query->region;
    unsigned tier = tier_of(&region->bounds, region->origin.point);
    int64_t size = INT64_C(1) << (32 - tier);
    int64_t centre_x = z_scale(region->origin.point.lon, LON_MAX);
    int64_t centre_y = z_scale(region->origin.point.lat, LAT_MAX);
    struct cover cover = {.count = 0};
    for (int neighbour = 0; neighbour < COVER_CELLS; neighbour++) {
        uint32_t x = (uint32_t)(centre_x + (neighbour / 3 - 1) * size); /* wraps at 180 */
        int64_t y = centre_y + (neighbour % 3 - 1) * size;
        struct zrect cell = zrect_of_cell(z_spread(x) << 1 | z_spread((uint32_t)y), 2 * tier);
        struct zrect part;
        double best_rank;
        if (y >= 0 && y <= UINT32_MAX && zrect_intersection(cell, box, &part) &&
            knn_may_improve(knn, zrect_to_box(part), &best_rank)) {
            add_cell(&cover, cell);
        }
    }
    return cover;
}

/* Reads runs of adjacent cells until the work reaches `work_at_pause`. Returns whether that was
 * all; if not, *unread_z says where it stopped. */
static bool read_ranges(struct scan *scan, const struct cover *cover, struct zrect box,
                        uint64_t work_at_pause, uint64_t *unread_z) {
    for (size_t at = 0; at < cover->count;) {
        struct zrange range = {cover->cells[at].low, cover->cells[at].high};
        for (at++; at < cover->count && cover->cells[at].low == range.to + 1; at++) {
            range.to = cover->cells[at].high;
        }
        bool is_finished = false;
        if (scan->work < work_at_pause) {
            is_finished = scan_rect(scan, box, &range, work_at_pause - scan->work);
        }
        if (!is_finished) {
            *unread_z = range.from;
            return false;
        }
    }
    return true;
}

void cover_search(struct knn *knn) {
    struct scan *scan = knn->scan;
    const struct bounds *bounds = &scan->query->region.bounds;
    uint64_t work_at_pause = scan->work + 2 * scan->query->wanted + QUOTA_MARGIN;
    assert(!knn->is_farthest_first && !scan->query->has_after);
    scan_begin_step(scan, "cover");
    for (size_t side = 0; side < bounds->count; side++) {
        struct zrect box = zrect_of_box(bounds->boxes[side]);
        struct cover cover = cover_of(knn, box);
        uint64_t unread_z;
        if (read_ranges(scan, &cover, box, work_at_pause, &unread_z)) {
            continue;
        }
        for (size_t at = 0; at < cover.count; at++) {
            struct zrect part;
            zrect_intersection(cover.cells[at], box, &part);
            best_first_add(knn, part, unread_z);
        }
    }
    if (knn->frontier->count > 0) {
        scan_begin_step(scan, "best_first");
        best_first_run(knn);
    }
}

bool cover_is_crowded(struct knn *knn) {
    const struct query *query = knn->scan->query;
    if (query->wanted > SMALL_PAGE) {
        return false;
    }
    struct point centre = query->region.origin.point;
    struct zrect cell =
        zrect_of_cell(z_of_point(centre), 2 * tier_of(&query->region.bounds, centre));
    struct estimate estimate = count_cursor_estimate(&(struct count_cursor){0}, knn->scan, cell);
    return knn->scan->reads_postings || (estimate.is_exact && estimate.count > 2 * query->wanted);
}
