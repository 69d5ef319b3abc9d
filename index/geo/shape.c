#include "index/geo/shape.h"

#include "base/memory.h"

enum { RADIUS_AT = 16, FLAGS_AT = 24, VERTEX_COUNT_AT = 25, RUN_COUNT_AT = 29 };

bool shape_view(struct slice bytes, struct shape *shape) {
    if (bytes.size < SHAPE_HEAD_BYTES) {
        return false;
    }
    uint64_t radius_mm = be64_read(bytes.data + RADIUS_AT);
    uint32_t vertex_count = be32_read(bytes.data + VERTEX_COUNT_AT);
    uint32_t run_count = be32_read(bytes.data + RUN_COUNT_AT);
    uint64_t runs_at = SHAPE_HEAD_BYTES + (uint64_t)vertex_count * SHAPE_VERTEX_BYTES;
    uint64_t tree_at = runs_at + (uint64_t)run_count * SHAPE_RUN_BYTES;
    if (tree_at > bytes.size || vertex_count == 0 || run_count == 0 ||
        radius_mm > UINT64_C(1000) * SHAPE_MAX_RADIUS_M) {
        return false;
    }
    uint64_t outline_at = tree_at + box_tree_bytes(run_count);
    if (outline_at > bytes.size) {
        return false;
    }
    *shape = (struct shape){bytes,
                            (double)radius_mm / 1000,
                            (uint8_t)bytes.data[FLAGS_AT],
                            vertex_count,
                            bytes.data + SHAPE_HEAD_BYTES,
                            bytes.data + runs_at,
                            {bytes.data + tree_at, run_count},
                            slice_after(bytes, outline_at)};
    return true;
}

void shape_write_head(char *bytes, unsigned flags, uint32_t vertex_count, uint32_t run_count) {
    bytes[FLAGS_AT] = (char)flags;
    be32_write(bytes + VERTEX_COUNT_AT, vertex_count);
    be32_write(bytes + RUN_COUNT_AT, run_count);
}

void shape_append_run(struct buffer *out, const struct run *run) {
    buffer_append_be32(out, run->first_vertex << 8 | run->kind << 3 | (run->edge_count - 1));
    buffer_append_be32(out, run->part << 8 | (uint32_t)(run->turns + 128));
    buffer_append_be32(out, run->lap << 8 | (uint32_t)(run->last_turns + 128));
}

static int compare_wests(const void *left, const void *right) {
    int32_t a = ((const struct box *)left)->west;
    int32_t b = ((const struct box *)right)->west;
    return (a > b) - (a < b);
}

/* Leaves the widest stretch of longitude without any edge outside the box, as Fiji needs. */
static struct box cross_180_if_narrower(struct box_tree tree, struct box bbox) {
    struct box *boxes = memory_resize(NULL, tree.leaf_count, sizeof *boxes);
    for (size_t at = 0; at < tree.leaf_count; at++) {
        boxes[at] = box_tree_leaf(tree, at);
    }
    qsort(boxes, tree.leaf_count, sizeof *boxes, compare_wests);
    int64_t widest_gap = LON_TURN - ((int64_t)bbox.east - bbox.west);
    int32_t covered_to = boxes[0].east;
    for (size_t at = 1; at < tree.leaf_count; at++) {
        if ((int64_t)boxes[at].west - covered_to > widest_gap) {
            widest_gap = (int64_t)boxes[at].west - covered_to;
            bbox.west = boxes[at].west;
            bbox.east = covered_to;
        }
        covered_to = boxes[at].east > covered_to ? boxes[at].east : covered_to;
    }
    free(boxes);
    return bbox;
}

static struct box bbox_without_radius(const struct shape *shape) {
    struct box bbox = box_tree_leaf(shape->tree, 0);
    for (size_t at = 1; at < shape->tree.leaf_count; at++) {
        bbox = box_union(bbox, box_tree_leaf(shape->tree, at));
    }
    bbox.south = shape->flags & SHAPE_HOLDS_SOUTH_POLE ? -LAT_MAX : bbox.south;
    bbox.north = bbox.north > LAT_MAX ? LAT_MAX : bbox.north;
    bool is_wide = (int64_t)bbox.east - bbox.west > LON_MAX;
    return is_wide ? cross_180_if_narrower(shape->tree, bbox) : bbox;
}

void shape_set_radius(char *bytes, size_t size, double radius_m) {
    struct shape shape;
    be64_write(bytes + RADIUS_AT, (uint64_t)llround(radius_m * 1000));
    if (!shape_view((struct slice){bytes, size}, &shape)) {
        return;
    }
    box_write(bytes, bbox_without_radius(&shape));
    struct bounds bounds = bounds_of_grown_bbox(shape_bbox(shape.bytes), shape.radius_m);
    box_write(bytes, bounds_to_bbox(&bounds));
}
