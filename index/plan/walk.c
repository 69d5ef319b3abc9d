/* A depth-first descent of the binary tree of Z cells, lower half first. A cell outside the region
 * is pruned, one inside it needs no more tests, and one on the border is split until it holds so
 * few rows that testing each is cheaper. Rows therefore come in Z order, and every row below
 * `unread_z` has been dealt with, exactly once.
 *
 * Scanning the region's bounding box would cost its area, however thin the region or small the
 * page. Splitting to a fixed depth would waste seeks on empty ocean and still read whole cities.
 * Here the tier counts say how deep to go, so a count costs about the length of the border.
 * Postings have no counts: a cell is read for a small quota, and split only if that does not finish
 * it. */
#include "index/plan/walk.h"

#include <assert.h>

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

/* On the border a row is as likely in as out, so a branch would often be mispredicted. */
static enum scan_action count_if_in_region(void *visitor, const struct row *row) {
    struct walk *walk = visitor;
    struct scan *scan = walk->scan;
    walk->row_count += region_contains(&scan->query->region, z_to_point(row->z), &scan->work);
    return SCAN_NEXT_ROW;
}

/* Returns whether the quota sufficed. */
static bool read_cell(struct walk *walk, struct zrect cell, bool is_inside, uint64_t quota) {
    const struct bounds *bounds = &walk->scan->query->region.bounds;
    if (bounds->count == 1 && !zrect_intersection(cell, zrect_of_box(bounds->boxes[0]), &cell)) {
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
    enum relation relation =
        is_inside ? RELATION_INSIDE
                  : region_relation(&scan->query->region, zrect_to_box(cell), &scan->work);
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

/* The smallest cell that holds the region. */
static struct zrect first_cell(const struct bounds *bounds) {
    struct zrect rect = bounds->count == 1 ? zrect_of_box(bounds->boxes[0]) : ZRECT_WORLD;
    return zrect_of_cell(rect.low, zrect_cell_bits(rect));
}

void walk_run(struct walk *walk, const char *step_name) {
    struct scan *scan = walk->scan;
    assert(!walk->take_cell || !scan->reads_postings); /* the counts are those of all points */
    scan->visit = walk->visit_row ? visit_if_in_region : count_if_in_region;
    scan->visitor = walk;
    scan_begin_step(scan, step_name);
    walk_cell(walk, first_cell(&scan->query->region.bounds), (struct count_cursor){0}, false);
}
