/* Makes the bytes of a shape from its geometry, which comes in the order of its outline: open a
 * type, add its paths or the geometries in it, and close it. A failure is ERROR_TOO_LARGE, after
 * which the builder must be reset. */
#pragma once

#include "base/error.h"
#include "index/geo/outline.h"
#include "index/geo/run_builder.h"

/* A zeroed struct is ready for a reset. */
struct shape_builder {
    enum long_edges long_edges;
    bool has_long_edges;
    bool has_shortened; /* an edge went the short way round; `shortened` is the first */
    struct ring_edge shortened;
    size_t given_count; /* of vertices */
    size_t depth;
    enum geometry_type type; /* that was opened last */
    struct buffer outline;
    struct run_builder runs;

    /* The current path, after the earlier rings of its polygon. */
    struct vertex *vertices;
    size_t vertex_count;
    size_t vertex_capacity;
    size_t path_start;
    struct buffer extras;
    bool has_extras;
    struct ring *rings; /* they get their pointers once the vertices stop moving */
    size_t ring_count;
    size_t ring_capacity;
    bool lacks_outer_ring;
};

void shape_builder_reset(struct shape_builder *builder, enum long_edges long_edges);
void shape_builder_free(struct shape_builder *builder);

bool shape_builder_open(struct shape_builder *builder, enum geometry_type type,
                        struct error *error);

/* The longitude may lie up to a hundred turns from zero. `extra` is as in outline_next_vertex. */
bool shape_builder_add_vertex(struct shape_builder *builder, struct vertex vertex,
                              struct slice extra, struct error *error);

/* The corners of the current path: its vertices, less a last one that repeats the first. */
size_t shape_builder_corner_count(const struct shape_builder *builder);

bool shape_builder_end_path(struct shape_builder *builder, struct error *error);
bool shape_builder_close(struct shape_builder *builder, struct error *error);

/* Once all is closed. The bytes last until the next reset, and are empty if nothing was drawn. */
struct slice shape_builder_finish(struct shape_builder *builder, double radius_m);

/* Both are for a shape that is finished. The second hands its memory to the caller. */
void shape_builder_set_radius(struct shape_builder *builder, double radius_m);
struct buffer shape_builder_take_bytes(struct shape_builder *builder);

/* A shape of one point, one box or one edge, in one step from the reset on. The box may be a bbox,
 * and the edge goes the short way round. */
struct slice shape_builder_make_point(struct shape_builder *builder, struct point point);
struct slice shape_builder_make_box(struct shape_builder *builder, struct box box);
struct slice shape_builder_make_segment(struct shape_builder *builder, struct point from,
                                        struct point to);

/* Whether the bytes are exactly those that their own outline gives. */
bool shape_is_sound(struct slice bytes);
