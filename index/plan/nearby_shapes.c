#include "index/plan/nearby_shapes.h"

#include "index/geo/shape_key.h"

/* About 150 km wide, so that few countries or time zones reach into one. */
enum { CELL_BITS = 16, RECT_QUOTA = 8 * NEARBY_MOST_SHAPES };

struct gathering {
    struct nearby_shapes *nearby;
    struct bounds bounds;
};

static enum scan_action gather(void *visitor, const struct row *row) {
    struct gathering *gathering = visitor;
    struct nearby_shapes *nearby = gathering->nearby;
    if (row->shape.size > 0 && bounds_intersect_bbox(&gathering->bounds, shape_bbox(row->shape))) {
        nearby->is_crowded |= nearby->count == NEARBY_MOST_SHAPES;
        if (!nearby->is_crowded) {
            nearby->rows[nearby->count++] = *row;
        }
    }
    return SCAN_NEXT_ROW;
}

static void gather_class(struct nearby_shapes *nearby, struct scan *scan, unsigned size_class) {
    struct anchor_rects anchors = shape_key_anchors(size_class, nearby->cell);
    for (size_t at = 0; at < anchors.count && !nearby->is_crowded; at++) {
        if (!scan_rect(scan, anchors.rects[at], &(struct zrange){0, UINT64_MAX}, RECT_QUOTA)) {
            nearby->is_crowded = true;
        }
    }
}

bool nearby_shapes_find(struct nearby_shapes *nearby, struct scan *scan) {
    struct point centre = scan->query->region.origin.point;
    if (nearby->has_cell && box_contains(nearby->cell, centre)) {
        return !nearby->is_crowded;
    }
    nearby->cell = zrect_to_box(zrect_of_cell(z_of_point(centre), CELL_BITS));
    nearby->count = 0;
    nearby->is_crowded = false;
    scan->visit = gather;
    scan->visitor = &(struct gathering){nearby, bounds_of_bbox(nearby->cell)};
    for (unsigned left = scan->source->size_classes; left != 0; left &= left - 1) {
        gather_class(nearby, scan, (unsigned)__builtin_ctz(left));
    }
    scan->visitor = NULL;
    nearby->has_cell = !scan->is_over;
    return !nearby->is_crowded;
}
