/* A shape: any GeoJSON geometry, and a radius that grows it. Stored shapes and the areas and lines
 * of queries are the same bytes, and are tested in place. docs/format.md specifies them.
 *
 * The bytes hold the vertices as they were given, and two ways to read them. The outline
 * (outline.h) gives the geometry back. The runs are for tests: each is a few consecutive edges,
 * laid out on the map from -180 to 180 and indexed by a tree of boxes. An edge that reaches beyond
 * the map is in a run for each lap: each shift by whole turns that brings some of it into that
 * range.
 *
 * Damaged bytes give wrong answers, but nothing here reads outside them. */
#pragma once

#include "index/geo/box_tree.h"
#include "index/geo/edge.h"

enum {
    SHAPE_MAX_VERTICES = 1000000,
    /* A ring's edges count once for each copy of the map that the ring touches. */
    SHAPE_MAX_EDGES = 3 * SHAPE_MAX_VERTICES,
    /* The edges of all lines together may span so many turns of longitude. */
    SHAPE_MAX_LINE_TURNS = 10000,
    SHAPE_MAX_RADIUS_M = 20000000,
    RUN_MAX_EDGES = BOX_TREE_FANOUT,
};

enum { SHAPE_HEAD_BYTES = 33, SHAPE_VERTEX_BYTES = 8, SHAPE_RUN_BYTES = 12 };

/* These numbers and the next are part of the stored format. */
enum shape_flag {
    SHAPE_HAS_AREA = 1,
    SHAPE_HAS_LINES = 2,
    SHAPE_HAS_POINTS = 4,
    SHAPE_HOLDS_SOUTH_POLE = 8,
    SHAPE_HAS_ALL_KINDS = SHAPE_HAS_AREA | SHAPE_HAS_LINES | SHAPE_HAS_POINTS,
    SHAPE_LONG_EDGES_SHIFT = 4,
};

enum run_kind {
    RUN_OUTER,
    RUN_HOLE,
    /* A lid closes a ring about the north pole, beyond the pole. It is no border. */
    RUN_OUTER_LID,
    RUN_HOLE_LID,
    RUN_LINE,
    RUN_POINT, /* one edge, from a vertex to itself */
};

struct run {
    uint32_t first_vertex;
    uint32_t edge_count;
    enum run_kind kind;
    uint32_t part; /* a polygon with its holes, a line or a point */
    uint32_t lap;  /* the edges that share a parity: one lap of a ring, or all if it never closes */
    int turns;     /* added to the longitudes of all vertices but the last */
    int last_turns;
};

static inline bool run_is_lid(const struct run *run) {
    return run->kind == RUN_OUTER_LID || run->kind == RUN_HOLE_LID;
}

/* A view of the bytes, which it borrows. */
struct shape {
    struct slice bytes;
    double radius_m;
    unsigned flags;
    uint32_t vertex_count;
    const char *vertices;
    const char *runs;
    struct box_tree tree; /* a leaf for each run */
    struct slice outline;
};

/* False if the sizes do not add up. */
bool shape_view(struct slice bytes, struct shape *shape);

/* The box round the grown shape, as bounds_of_bbox takes it. `bytes` must have a whole head. */
static inline struct box shape_bbox(struct slice bytes) {
    struct box box = box_read(bytes.data);
    bool is_sound = box_covers(BOX_WORLD, box) && box.south <= box.north && box.west <= LON_MAX &&
                    box.east >= -LON_MAX;
    return is_sound ? box : BOX_WORLD;
}

static inline bool shape_is_only(const struct shape *shape, enum shape_flag kind) {
    return (shape->flags & SHAPE_HAS_ALL_KINDS) == kind;
}

/* How its long edges were read, if it has any. */
static inline enum long_edges shape_long_edges(const struct shape *shape) {
    unsigned number = shape->flags >> SHAPE_LONG_EDGES_SHIFT;
    return number <= LONG_EDGES_STRAIGHT ? (enum long_edges)number : LONG_EDGES_DEFAULT;
}

static inline struct point shape_vertex(const struct shape *shape, size_t vertex) {
    const char *bytes = shape->vertices + vertex * SHAPE_VERTEX_BYTES;
    return (struct point){.lon = (int32_t)be32_read(bytes), .lat = (int32_t)be32_read(bytes + 4)};
}

static inline struct run shape_run(const struct shape *shape, size_t number) {
    const char *bytes = shape->runs + number * SHAPE_RUN_BYTES;
    uint32_t words[] = {be32_read(bytes), be32_read(bytes + 4), be32_read(bytes + 8)};
    struct run run = {words[0] >> 8,
                      (words[0] & 7) + 1,
                      (enum run_kind)(words[0] >> 3 & 7),
                      words[1] >> 8,
                      words[2] >> 8,
                      (int)(words[1] & 0xFF) - 128,
                      (int)(words[2] & 0xFF) - 128};
    if (run.first_vertex + (run.kind == RUN_POINT ? 0 : run.edge_count) >= shape->vertex_count) {
        return (struct run){.edge_count = 1, .kind = RUN_POINT};
    }
    return run;
}

void shape_append_run(struct buffer *out, const struct run *run);

/* From 0 to run->edge_count, on the run's lap. */
static inline struct vertex run_vertex(const struct shape *shape, const struct run *run,
                                       uint32_t at) {
    struct point point = shape_vertex(shape, run->first_vertex + (run->kind == RUN_POINT ? 0 : at));
    int turns = at < run->edge_count ? run->turns : run->last_turns;
    return (struct vertex){point.lon + turns * LON_TURN, point.lat};
}

static inline struct edge run_edge(const struct shape *shape, const struct run *run, uint32_t at) {
    return edge_between(run_vertex(shape, run, at), run_vertex(shape, run, at + 1));
}

/* For the builder, which then sets the radius. */
void shape_write_head(char *bytes, unsigned flags, uint32_t vertex_count, uint32_t run_count);

/* Sets the radius, from 0 to SHAPE_MAX_RADIUS_M, and the bbox to go with it. The rest of the `size`
 * bytes must be a shape. */
void shape_set_radius(char *bytes, size_t size, double radius_m);
