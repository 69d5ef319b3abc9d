/* Neighbours on the Z curve are usually neighbours on the globe, but not the other way round: the
 * curve jumps at each cell boundary, and the nearest point may lie just across one. So the k rows
 * on either side of the centre prove nothing but an upper bound on the k-th distance. Every better
 * row lies in the bounding box of that circle.
 *
 * That box, read as one Z range, can span most of the table if a major boundary runs through it.
 * Cut at the most significant boundary on each axis, it becomes four quadrants with short ranges.
 * The centre's own goes first, because it shrinks the circle most. Throughout, the top k holds the
 * best of the rows read, and no row is offered to it twice: the quadrants are disjoint, and skip
 * the range of the first two scans (scan->done). */
#include "index/plan/nearest.h"

#include <assert.h>

#include "index/plan/best_first.h"

enum {
    /* A rectangle proves crowded when it takes this much more work than twice the page. */
    QUOTA_MARGIN = 40,
    FILLING_WORK = 400,
    FILLING_WORK_PER_HIT = 60,
    /* A taller one is the mark of a loose first radius, and is split without a try. */
    PROBED_HEIGHT_MAX = UNITS_PER_DEGREE,
};

/* The two sides of a boundary on one axis, as rectangles. The centre is on the near side. */
struct axis_split {
    struct zrect near;
    struct zrect far;
    bool has_far;
};

static void scan_around_centre(struct knn *knn, uint64_t centre_z) {
    struct scan *scan = knn->scan;
    const struct bounds *bounds = &scan->query->region.bounds;
    bool is_in_first = box_contains(bounds->boxes[0], scan->query->region.origin.point);
    struct zrect box = zrect_of_box(bounds->boxes[is_in_first ? 0 : bounds->count - 1]);
    uint64_t quota = scan->query->wanted;

    scan_begin_step(scan, "box_forward");
    struct zrange ahead = {centre_z, box.high};
    bool is_finished = scan_rect(scan, ZRECT_WORLD, &ahead, quota);
    /* Under a filter those rows may not fill the page, and then there would be no circle. */
    uint64_t work_at_end = scan->work + FILLING_WORK + FILLING_WORK_PER_HIT * quota;
    while (!is_finished && scan->query->filter->count > 0 && !top_k_is_full(knn->top_k) &&
           scan->work < work_at_end) {
        is_finished = scan_rect(scan, ZRECT_WORLD, &ahead, quota);
    }
    uint64_t last_z = is_finished ? box.high : ahead.from - 1;

    uint64_t first_z = centre_z;
    if (scan->skipper.cursor->previous) {
        scan_begin_step(scan, "box_backward");
        first_z = scan_backward(scan, centre_z, box.low, quota);
    }
    scan->done = (struct zrange){first_z, last_z};
}

static struct axis_split split_of(struct zrect lower, struct zrect upper, uint64_t centre_z) {
    return zrect_contains(lower, centre_z) ? (struct axis_split){lower, upper, true}
                                           : (struct axis_split){upper, lower, true};
}

static struct axis_split cut(struct zrect rect, uint64_t axis_bits, uint64_t centre_z) {
    struct zrect lower;
    struct zrect upper;
    if (!zrect_split(rect, axis_bits, &lower, &upper)) {
        return (struct axis_split){rect, rect, false};
    }
    return split_of(lower, upper, centre_z);
}

/* The rectangle with the longitudes of one and the latitudes of the other. */
static struct zrect quadrant(struct zrect lons, struct zrect lats) {
    return (struct zrect){(lons.low & Z_LON_BITS) | (lats.low & Z_LAT_BITS),
                          (lons.high & Z_LON_BITS) | (lats.high & Z_LAT_BITS)};
}

static void search_rect(struct knn *knn, struct zrect rect, struct box box) {
    struct zrange unread = {rect.low, rect.high};
    uint64_t quota = 2 * knn->top_k->wanted + QUOTA_MARGIN;
    bool is_finished = false;
    if ((int64_t)box.north - box.south <= PROBED_HEIGHT_MAX) {
        is_finished = scan_rect(knn->scan, rect, &unread, quota);
    }
    if (!is_finished) {
        best_first_add(knn, rect, unread.from);
        best_first_run(knn);
    }
}

/* Searches what the shrinking bounds have left of a quadrant, if it can still win. */
static void search_quadrant(struct knn *knn, const char *name, struct zrect whole) {
    struct scan *scan = knn->scan;
    struct bounds bounds = *knn_bounds(knn);
    for (size_t at = 0; at < bounds.count && !scan->is_over; at++) {
        struct zrect rect;
        if (!zrect_intersection(whole, zrect_of_box(bounds.boxes[at]), &rect) ||
            (rect.low >= scan->done.from && rect.high <= scan->done.to)) {
            continue;
        }
        struct box box = zrect_to_box(rect);
        double best_rank;
        if (knn_may_improve(knn, box, &best_rank)) {
            scan_begin_step(scan, name);
            search_rect(knn, rect, box);
        }
    }
}

static double min_separation(const struct knn *knn, struct zrect rect) {
    return sphere_min_separation(&knn->scan->query->region.origin, zrect_to_box(rect));
}

static void search_neighbours(struct knn *knn, struct axis_split lons, struct axis_split lats) {
    struct zrect edges[2];
    size_t count = 0;
    if (lons.has_far) {
        edges[count++] = quadrant(lons.far, lats.near);
    }
    if (lats.has_far) {
        edges[count++] = quadrant(lons.near, lats.far);
    }
    size_t nearer = count == 2 && min_separation(knn, edges[1]) < min_separation(knn, edges[0]);
    for (size_t at = 0; at < count; at++) {
        search_quadrant(knn, "edge", edges[at ^ nearer]);
    }
    if (count == 2) {
        search_quadrant(knn, "corner", quadrant(lons.far, lats.far));
    }
}

void nearest_search(struct knn *knn) {
    assert(!knn->is_farthest_first && !knn->scan->query->has_after);
    uint64_t centre_z = z_of_point(knn->scan->query->region.origin.point);
    scan_around_centre(knn, centre_z);

    const struct bounds *bounds = knn_bounds(knn);
    struct zrect first = zrect_of_box(bounds->boxes[0]);
    /* Longitude 180 outranks every other boundary. */
    struct axis_split lons = bounds->count > 1
                                 ? split_of(first, zrect_of_box(bounds->boxes[1]), centre_z)
                                 : cut(first, Z_LON_BITS, centre_z);
    struct axis_split lats = cut(lons.near, Z_LAT_BITS, centre_z);
    search_quadrant(knn, "box_rest", quadrant(lons.near, lats.near));
    search_neighbours(knn, lons, lats);
}
