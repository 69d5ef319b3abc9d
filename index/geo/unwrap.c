/* Shifting keeps each part in one piece, with its vertices and their heights, and a valid polygon
 * stays valid. Cutting at longitude 180 would take an overlay of rings that need not be tidy. */
#include "index/geo/unwrap.h"

#include "base/memory.h"

struct unwrapping {
    struct shape_builder *builder;
    const struct shape *shape;
    struct vertex *vertices; /* room for one path */
    size_t capacity;
    int64_t outer_middle; /* of the last outer ring, as shifted */
    struct error ignored;
};

static bool is_flat(const struct shape *shape) {
    struct outline outline = outline_of(shape);
    struct vertex vertex;
    struct slice extra;
    for (struct outline_item item; outline_next(&outline, &item);) {
        int64_t west = LON_MAX;
        int64_t east = -LON_MAX;
        while (outline_next_vertex(shape, &item, &vertex, &extra)) {
            west = vertex.lon < west ? vertex.lon : west;
            east = vertex.lon > east ? vertex.lon : east;
        }
        if (west < -LON_MAX || east > LON_MAX || east - west > LON_MAX) {
            return false;
        }
    }
    return true;
}

static struct ring read_path(struct unwrapping *job, struct outline_item path) {
    job->vertices =
        memory_grow(job->vertices, &job->capacity, path.vertex_count, sizeof *job->vertices);
    struct ring ring = {job->vertices, .count = 0};
    struct slice extra;
    while (outline_next_vertex(job->shape, &path, &ring.vertices[ring.count], &extra)) {
        ring.count++;
    }
    return ring;
}

static void straighten_line(struct ring line, enum long_edges long_edges) {
    struct vertex written = line.vertices[0];
    for (size_t at = 1; at < line.count; at++) {
        struct ring_edge edge = {written, line.vertices[at]};
        written = edge.to;
        line.vertices[at].lon = line.vertices[at - 1].lon + ring_edge_width(edge, long_edges);
    }
}

/* A hole follows its outer ring. Returns false if the path is wider than the map. */
static bool shift_onto_map(struct unwrapping *job, struct ring path, bool is_hole) {
    int64_t west = INT64_MAX;
    int64_t east = INT64_MIN;
    for (size_t at = 0; at < path.count; at++) {
        west = path.vertices[at].lon < west ? path.vertices[at].lon : west;
        east = path.vertices[at].lon > east ? path.vertices[at].lon : east;
    }
    int64_t middle = west + (east - west) / 2;
    int64_t offset = middle - (is_hole ? job->outer_middle : 0);
    int64_t shift = lon_wrapped(offset) - offset;
    for (size_t at = 0; at < path.count; at++) {
        path.vertices[at].lon += shift;
    }
    if (!is_hole) {
        job->outer_middle = middle + shift;
    }
    return east - west <= LON_TURN;
}

static bool lay_out(struct unwrapping *job, const struct outline_item *item, struct ring path) {
    if (item->type == GEOMETRY_POINT || item->type == GEOMETRY_MULTI_POINT) {
        for (size_t at = 0; at < path.count; at++) {
            path.vertices[at].lon = lon_wrapped(path.vertices[at].lon);
        }
        return true;
    }
    if (item->type != GEOMETRY_POLYGON) {
        straighten_line(path, shape_long_edges(job->shape));
        return shift_onto_map(job, path, false);
    }
    struct ring_edge shortened;
    ring_unwrap(&path, shape_long_edges(job->shape), &shortened);
    return path.winding == 0 && shift_onto_map(job, path, item->number > 0);
}

static bool add_path(struct unwrapping *job, struct outline_item *item) {
    if (item->vertex_count == 0) {
        return shape_builder_end_path(job->builder, &job->ignored);
    }
    if (!lay_out(job, item, read_path(job, *item))) {
        return false;
    }
    struct vertex written;
    struct slice extra;
    for (size_t at = 0; outline_next_vertex(job->shape, item, &written, &extra); at++) {
        if (llabs(written.lat) > LAT_MAX ||
            !shape_builder_add_vertex(job->builder, job->vertices[at], extra, &job->ignored)) {
            return false;
        }
    }
    return shape_builder_end_path(job->builder, &job->ignored);
}

static bool add_item(struct unwrapping *job, struct outline_item *item) {
    switch (item->kind) {
    case OUTLINE_OPEN:
        return shape_builder_open(job->builder, item->type, &job->ignored);
    case OUTLINE_PATH:
        return add_path(job, item);
    default:
        return shape_builder_close(job->builder, &job->ignored);
    }
}

struct slice shape_unwrap(struct shape_builder *builder, struct slice bytes) {
    struct shape shape;
    if (!shape_view(bytes, &shape) || is_flat(&shape)) {
        return bytes;
    }
    struct unwrapping job = {builder, .shape = &shape};
    struct outline outline = outline_of(&shape);
    bool is_built = true;
    shape_builder_reset(builder, LONG_EDGES_STRAIGHT);
    for (struct outline_item item; is_built && outline_next(&outline, &item);) {
        is_built = add_item(&job, &item);
    }
    free(job.vertices);
    return is_built ? shape_builder_finish(builder, shape.radius_m) : bytes;
}
