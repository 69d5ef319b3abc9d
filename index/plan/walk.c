/* A depth-first descent of the binary tree of Z cells, lower half first. A cell outside the region
 * is pruned, one inside it needs no more tests, and one on the border is split until it holds so
 * few rows that testing each is cheaper. Rows therefore come in Z order, and every row below
 * `unread_z` has been dealt with, exactly once.
 *
 * Scanning the region's bounding box would cost its area, however thin the region or small the
 * page. Splitting to a fixed depth would waste seeks on empty ocean and still read whole cities.
 * Here the tier counts say how deep to go, so a count costs about the length of the border.
 * Postings have no counts: a cell is read for a small quota, and split only if that does not finish
 * it.
 *
 * Shapes are walked one size class after another, by their anchors (geo/shape_key.h). A cell is
 * then judged by all that its shapes can reach. */
#include "index/plan/walk.h"

#include <assert.h>

#include "index/geo/shape_key.h"

enum { PROBE_QUOTA = 24 };

static enum scan_action visit_if_in_region(void *visitor, const struct row *row) {
    struct walk *walk = visitor;
    struct scan *scan = walk->scan;
    if (!walk->is_inside &&
        !region_contains(&scan->query->region, z_to_point(row->z), &scan->work)) {
        return SCAN_NEXT_PLACE;
    }
    return walk->visit_row(walk->visitor, row);
}

static enum scan_action visit_if_shape_meets(void *visitor, const struct row *row) {
    struct walk *walk = visitor;
    struct row fetched = *row;
    if (!walk->is_inside &&
        !(scan_fetch_shape(walk->scan, &fetched) && scan_region_has(walk->scan, &fetched))) {
        return SCAN_NEXT_ROW;
    }
    return walk->visit_row(walk->visitor, &fetched);
}

/* On the border a row is as likely in as out, so a branch would often be mispredicted. */
static enum scan_action count_if_in_region(void *visitor, const struct row *row) {
    struct walk *walk = visitor;
    struct scan *scan = walk->scan;
    walk->row_count += region_contains(&scan->query->region, z_to_point(row->z), &scan->work);
    return SCAN_NEXT_ROW;
}

/* Returns whether the quota sufficed. */
static bool read_cell(struct walk *walk, struct zrect cell, bool is_inside, uint64_t quota) {
    if (!zrect_intersection(cell, walk->rect, &cell)) {
        return true;
    }
    struct zrange unread = {walk->unread_z, UINT64_MAX};
    walk->is_inside = is_inside;
    bool is_finished = scan_rect(walk->scan, cell, &unread, quota);
    walk->unread_z = unread.from;
    return is_finished;
}

static bool take_whole(struct walk *walk, struct zrect cell, struct estimate estimate) {
    struct trace *trace = walk->scan->trace;
    if (!estimate.is_exact || walk->unread_z > cell.low) {
        return false;
    }
    if (!walk->take_cell(walk->visitor, cell, estimate.count)) {
        return false;
    }
    if (trace) {
        trace_current(trace)->tier_cells++;
    }
    return true;
}

static enum relation relation_of(struct scan *scan, struct zrect cell) {
    if (!scan->source->holds_shapes) {
        return region_relation(&scan->query->region, zrect_to_box(cell), &scan->work);
    }
    struct bounds reach = shape_key_reach(cell);
    return region_relation_to_bounds(&scan->query->region, &reach, &scan->work);
}

static void walk_cell(struct walk *walk, struct zrect cell, struct count_cursor counts,
                      bool is_inside) {
    struct scan *scan = walk->scan;
    if (cell.high < walk->unread_z) {
        return;
    }
    if (!scan_spend(scan, RECTANGLE_WORK)) {
        return;
    }
    struct estimate estimate = count_cursor_estimate(&counts, scan, cell);
    if (estimate.access == CELL_EMPTY) {
        return;
    }
    enum relation relation = is_inside ? RELATION_INSIDE : relation_of(scan, cell);
    is_inside = relation == RELATION_INSIDE;
    if (relation == RELATION_OUTSIDE) {
        return;
    }
    if (is_inside && walk->take_cell) {
        estimate = count_cursor_correct(estimate, scan, cell);
        if (estimate.access == CELL_EMPTY) {
            return;
        }
        bool is_taken = take_whole(walk, cell, estimate);
        if (is_taken) {
            return;
        }
    }
    struct zrect lower;
    struct zrect upper;
    bool may_gain = !is_inside || (walk->take_cell && estimate.access == CELL_SPLIT);
    if (!may_gain || estimate.access == CELL_READ ||
        !zrect_split(cell, UINT64_MAX, &lower, &upper)) {
        read_cell(walk, cell, is_inside, SCAN_WITHOUT_QUOTA);
        return;
    }
    if (estimate.access == CELL_PROBE) {
        bool is_finished = read_cell(walk, cell, false, PROBE_QUOTA);
        if (is_finished) {
            return;
        }
    }
    count_cursor_prepare_split(&counts, scan, cell);
    walk_cell(walk, lower, counts, is_inside);
    walk_cell(walk, upper, counts, is_inside);
}

/* From the smallest cell that holds it. */
static void walk_rect(struct walk *walk, struct zrect rect) {
    walk->rect = rect;
    walk_cell(walk, zrect_of_cell(rect.low, zrect_cell_bits(rect)), (struct count_cursor){0},
              false);
}

/* Where the shapes are larger than the region, no cell could be pruned or taken whole. */
static void walk_size_class(struct walk *walk, unsigned size_class, struct box bbox) {
    struct anchor_rects anchors = shape_key_anchors(size_class, bbox);
    if (size_class_of(bbox) <= size_class) {
        walk_rect(walk, anchors.count == 1 ? anchors.rects[0] : shape_key_class_rect(size_class));
        return;
    }
    for (size_t at = 0; at < anchors.count; at++) {
        walk->rect = anchors.rects[at];
        read_cell(walk, walk->rect, false, SCAN_WITHOUT_QUOTA);
    }
}

void walk_run(struct walk *walk, const char *step_name) {
    struct scan *scan = walk->scan;
    assert(!walk->take_cell || !scan->reads_postings); /* the counts are those of all points */
    const struct bounds *bounds = &scan->query->region.bounds;
    scan->visitor = walk;
    scan_begin_step(scan, step_name);
    if (!scan->source->holds_shapes) {
        scan->visit = walk->visit_row ? visit_if_in_region : count_if_in_region;
        walk_rect(walk, bounds->count == 1 ? zrect_of_box(bounds->boxes[0]) : ZRECT_WORLD);
        return;
    }
    scan->visit = visit_if_shape_meets;
    struct box bbox = bounds_to_bbox(bounds);
    for (unsigned left = scan->source->size_classes; left != 0; left &= left - 1) {
        walk_size_class(walk, (unsigned)__builtin_ctz(left), bbox);
    }
}
