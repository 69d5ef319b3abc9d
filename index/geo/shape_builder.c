#include "index/geo/shape_builder.h"

#include "base/memory.h"
#include "index/geo/bounds.h"

void shape_builder_reset(struct shape_builder *builder, enum long_edges long_edges) {
    builder->long_edges = long_edges;
    builder->has_long_edges = builder->has_shortened = builder->has_extras = false;
    builder->given_count = builder->depth = 0;
    builder->vertex_count = builder->path_start = builder->ring_count = 0;
    builder->outline.size = builder->extras.size = 0;
    run_builder_reset(&builder->runs);
}

void shape_builder_free(struct shape_builder *builder) {
    buffer_free(&builder->outline);
    run_builder_free(&builder->runs);
    free(builder->vertices);
    buffer_free(&builder->extras);
    free(builder->rings);
    *builder = (struct shape_builder){0};
}

bool shape_builder_open(struct shape_builder *builder, enum geometry_type type,
                        struct error *error) {
    if (++builder->depth > OUTLINE_MAX_DEPTH) {
        return FAIL(error, ERROR_TOO_LARGE, "it is nested more than %d levels deep",
                    OUTLINE_MAX_DEPTH);
    }
    builder->type = type;
    builder->lacks_outer_ring = false;
    buffer_append_byte(&builder->outline, (char)type);
    return true;
}

bool shape_builder_add_vertex(struct shape_builder *builder, struct vertex vertex,
                              struct slice extra, struct error *error) {
    if (++builder->given_count > SHAPE_MAX_VERTICES) {
        return FAIL(error, ERROR_TOO_LARGE, "it has more than %d vertices", SHAPE_MAX_VERTICES);
    }
    if (extra.size > VERTEX_EXTRA_MAX_BYTES) {
        return FAIL(error, ERROR_TOO_LARGE, "its further coordinates take more than %d bytes",
                    VERTEX_EXTRA_MAX_BYTES);
    }
    if (builder->vertex_count == builder->vertex_capacity) {
        builder->vertices = memory_grow(builder->vertices, &builder->vertex_capacity,
                                        builder->vertex_count + 1, sizeof vertex);
    }
    builder->vertices[builder->vertex_count++] = vertex;
    int64_t turns = (vertex.lon - lon_wrapped(vertex.lon)) / LON_TURN;
    builder->has_extras |= turns != 0 || extra.size > 0;
    buffer_append_byte(&builder->extras, (char)(turns + 128));
    buffer_append_byte(&builder->extras, (char)extra.size);
    buffer_append(&builder->extras, extra);
    return true;
}

static struct ring current_path(const struct shape_builder *builder) {
    size_t count = builder->vertex_count - builder->path_start;
    return (struct ring){count > 0 ? builder->vertices + builder->path_start : NULL,
                         .count = count};
}

size_t shape_builder_corner_count(const struct shape_builder *builder) {
    struct ring path = current_path(builder);
    return path.count -
           (path.count > 1 && vertex_equal(path.vertices[0], path.vertices[path.count - 1]));
}

static void append_path_item(struct shape_builder *builder, uint32_t first_vertex, size_t count) {
    struct buffer *outline = &builder->outline;
    buffer_append_byte(outline,
                       builder->has_extras ? OUTLINE_MARK_PATH_WITH_EXTRAS : OUTLINE_MARK_PATH);
    buffer_append_be32(outline, first_vertex);
    buffer_append_be32(outline, (uint32_t)count);
    if (builder->has_extras) {
        buffer_append_be32(outline, (uint32_t)builder->extras.size);
        buffer_append(outline, buffer_slice(&builder->extras));
    }
    builder->extras.size = 0;
    builder->has_extras = false;
}

static void note_long_edges(struct shape_builder *builder, struct ring path, bool is_ring) {
    for (size_t at = is_ring ? 0 : 1; at < path.count; at++) {
        int64_t width = path.vertices[at].lon - path.vertices[(at > 0 ? at : path.count) - 1].lon;
        builder->has_long_edges |= llabs(width) > LON_MAX;
    }
}

static void note_short_way(struct shape_builder *builder, struct ring_edge edge) {
    if (!builder->has_shortened) {
        builder->has_shortened = true;
        builder->shortened = edge;
    }
}

/* Its runs wait for the rest of the polygon, which decides on what side of a pole it lies. */
static void keep_ring(struct shape_builder *builder, struct ring ring) {
    struct ring_edge shortened;
    note_long_edges(builder, ring, true);
    if (ring_unwrap(&ring, builder->long_edges, &shortened)) {
        note_short_way(builder, shortened);
    }
    run_builder_close_ring(&builder->runs, &ring);
    builder->rings =
        memory_grow(builder->rings, &builder->ring_capacity, builder->ring_count + 1, sizeof ring);
    builder->rings[builder->ring_count++] = ring;
    builder->path_start = builder->vertex_count;
}

static bool add_line(struct shape_builder *builder, struct ring line, struct error *error) {
    note_long_edges(builder, line, false);
    run_builder_begin_line(&builder->runs);
    for (uint32_t at = 0; at + 1 < line.count; at++) {
        struct ring_edge edge = {line.vertices[at], line.vertices[at + 1]};
        struct vertex to = {edge.from.lon + ring_edge_width(edge, builder->long_edges),
                            edge.to.lat};
        if (to.lon != edge.to.lon) {
            note_short_way(builder, edge);
        }
        if (!run_builder_add_line_edge(&builder->runs, line.first_vertex + at, edge.from, to)) {
            return FAIL(error, ERROR_TOO_LARGE,
                        "its edges add up to more than %d turns round the globe",
                        SHAPE_MAX_LINE_TURNS);
        }
    }
    return true;
}

bool shape_builder_end_path(struct shape_builder *builder, struct error *error) {
    struct ring path = current_path(builder);
    path.first_vertex = run_builder_add_vertices(&builder->runs, path.vertices, path.count);
    append_path_item(builder, path.first_vertex, path.count);
    if (builder->type == GEOMETRY_POLYGON) {
        builder->lacks_outer_ring |= builder->ring_count == 0 && path.count == 0;
        if (path.count > 0 && !builder->lacks_outer_ring) {
            keep_ring(builder, path);
        }
        builder->vertex_count = builder->path_start;
        return true;
    }
    builder->vertex_count = 0;
    if (builder->type != GEOMETRY_POINT && builder->type != GEOMETRY_MULTI_POINT) {
        return add_line(builder, path, error);
    }
    for (uint32_t at = 0; at < path.count; at++) {
        run_builder_add_point(&builder->runs, path.first_vertex + at);
    }
    return true;
}

bool shape_builder_close(struct shape_builder *builder, struct error *error) {
    size_t ring_count = builder->ring_count;
    struct vertex *next = builder->vertices;
    for (size_t at = 0; at < ring_count; next += builder->rings[at++].count) {
        builder->rings[at].vertices = next;
    }
    builder->depth--;
    builder->ring_count = builder->vertex_count = builder->path_start = 0;
    buffer_append_byte(&builder->outline, OUTLINE_MARK_CLOSE);
    if (ring_count > 0 && !run_builder_add_polygon(&builder->runs, builder->rings, ring_count)) {
        return FAIL(
            error, ERROR_TOO_LARGE,
            "it has more than %d edges, counted once for each time that their ring laps the globe",
            SHAPE_MAX_EDGES);
    }
    return true;
}

struct slice shape_builder_finish(struct shape_builder *builder, double radius_m) {
    return run_builder_finish(&builder->runs, buffer_slice(&builder->outline),
                              builder->has_long_edges ? builder->long_edges : LONG_EDGES_DEFAULT,
                              radius_m);
}

void shape_builder_set_radius(struct shape_builder *builder, double radius_m) {
    shape_set_radius(builder->runs.bytes.data, builder->runs.bytes.size, radius_m);
}

struct buffer shape_builder_take_bytes(struct shape_builder *builder) {
    struct buffer bytes = builder->runs.bytes;
    builder->runs.bytes = (struct buffer){0};
    return bytes;
}

static struct slice make_of_one_path(struct shape_builder *builder, enum geometry_type type,
                                     struct ring path) {
    struct error ignored; /* it is far below every limit */
    shape_builder_reset(builder, LONG_EDGES_STRAIGHT);
    shape_builder_open(builder, type, &ignored);
    for (size_t at = 0; at < path.count; at++) {
        shape_builder_add_vertex(builder, path.vertices[at], SLICE(""), &ignored);
    }
    shape_builder_end_path(builder, &ignored);
    shape_builder_close(builder, &ignored);
    return shape_builder_finish(builder, 0);
}

struct slice shape_builder_make_point(struct shape_builder *builder, struct point point) {
    struct ring path = {&(struct vertex){point.lon, point.lat}, .count = 1};
    return make_of_one_path(builder, GEOMETRY_POINT, path);
}

struct slice shape_builder_make_box(struct shape_builder *builder, struct box box) {
    int64_t east = box.west + bbox_width(box);
    struct vertex corners[] = {
        {box.west, box.south}, {east, box.south}, {east, box.north}, {box.west, box.north}};
    return make_of_one_path(builder, GEOMETRY_POLYGON, (struct ring){corners, .count = 4});
}

struct slice shape_builder_make_segment(struct shape_builder *builder, struct point from,
                                        struct point to) {
    struct vertex ends[] = {{from.lon, from.lat},
                            {(int64_t)from.lon + lon_wrapped((int64_t)to.lon - from.lon), to.lat}};
    return make_of_one_path(builder, GEOMETRY_LINE_STRING, (struct ring){ends, .count = 2});
}

static bool copy_path(struct shape_builder *builder, const struct shape *shape,
                      struct outline_item *path, struct error *error) {
    enum { MOST_TURNS = 50 };
    struct vertex vertex;
    struct slice extra;
    while (outline_next_vertex(shape, path, &vertex, &extra)) {
        if (llabs(vertex.lat) > LAT_MAX || llabs(vertex.lon) > MOST_TURNS * LON_TURN ||
            !shape_builder_add_vertex(builder, vertex, extra, error)) {
            return false;
        }
    }
    return shape_builder_end_path(builder, error);
}

bool shape_is_sound(struct slice bytes) {
    struct shape shape;
    if (!shape_view(bytes, &shape)) {
        return false;
    }
    struct shape_builder builder = {0};
    struct outline outline = outline_of(&shape);
    struct error ignored;
    bool is_sound = true;
    shape_builder_reset(&builder, shape_long_edges(&shape));
    for (struct outline_item item; is_sound && outline_next(&outline, &item);) {
        is_sound = item.kind == OUTLINE_OPEN   ? shape_builder_open(&builder, item.type, &ignored)
                   : item.kind == OUTLINE_PATH ? copy_path(&builder, &shape, &item, &ignored)
                                               : shape_builder_close(&builder, &ignored);
    }
    is_sound = is_sound && slice_equal(shape_builder_finish(&builder, shape.radius_m), bytes);
    shape_builder_free(&builder);
    return is_sound;
}
