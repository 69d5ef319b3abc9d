/* The half of shape_builder.h that lays edges out on the map as runs, and assembles the bytes. */
#pragma once

#include "index/geo/shape.h"

/* A zeroed struct is ready for a reset. */
struct run_builder {
    struct buffer bytes; /* the head and the vertices, until the rest is added */
    uint32_t vertex_count;
    struct boxed_run {
        struct run run;
        struct box box;
        uint64_t part_z; /* 0 for a line */
        size_t number;
    } * runs;
    size_t run_count;
    size_t run_capacity;
    struct boxed_run next;  /* what the runs that begin now have in common */
    bool awaits_first_edge; /* of a line, which is no part without one */
    unsigned flags;
    uint64_t ring_edges; /* against SHAPE_MAX_EDGES */
    int64_t line_span;   /* against SHAPE_MAX_LINE_TURNS */
};

void run_builder_reset(struct run_builder *builder);
void run_builder_free(struct run_builder *builder);

/* Stores them with their longitudes wrapped, and returns the number of the first. */
uint32_t run_builder_add_vertices(struct run_builder *builder, const struct vertex *vertices,
                                  size_t count);

/* Call right after storing the vertices of an unwrapped ring. Adds one if it has not come back to
 * its start. */
void run_builder_close_ring(struct run_builder *builder, const struct ring *ring);

/* An outer ring and its holes. False if that exceeds SHAPE_MAX_EDGES. */
bool run_builder_add_polygon(struct run_builder *builder, const struct ring *rings, size_t count);

/* The edge is that from the stored vertex to the next, and is straight between `from` and `to`.
 * False if it exceeds SHAPE_MAX_LINE_TURNS. */
void run_builder_begin_line(struct run_builder *builder);
bool run_builder_add_line_edge(struct run_builder *builder, uint32_t vertex, struct vertex from,
                               struct vertex to);

void run_builder_add_point(struct run_builder *builder, uint32_t vertex);

/* Empty if there is no run. */
struct slice run_builder_finish(struct run_builder *builder, struct slice outline,
                                enum long_edges long_edges, double radius_m);
