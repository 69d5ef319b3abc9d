/* A shape's geometry as it was given: its types, and its paths in their order. A path is a ring, a
 * line, or the vertices of a Point or a MultiPoint. */
#pragma once

#include "index/geo/shape.h"

/* The numbers are WKB's, and part of the stored format. */
enum geometry_type {
    GEOMETRY_POINT = 1,
    GEOMETRY_LINE_STRING,
    GEOMETRY_POLYGON,
    GEOMETRY_MULTI_POINT,
    GEOMETRY_MULTI_LINE_STRING,
    GEOMETRY_MULTI_POLYGON, /* it holds polygons, and no paths */
    GEOMETRY_COLLECTION,    /* it holds any geometries */
};

/* The other first bytes of an item. */
enum { OUTLINE_MARK_CLOSE = 0, OUTLINE_MARK_PATH = 8, OUTLINE_MARK_PATH_WITH_EXTRAS = 9 };

enum { OUTLINE_MAX_DEPTH = 32, VERTEX_EXTRA_MAX_BYTES = 255 };

struct outline_item {
    enum { OUTLINE_OPEN, OUTLINE_PATH, OUTLINE_CLOSE } kind;
    enum geometry_type type; /* that is opened or closed, or has the path */
    size_t number;           /* of the item within the geometry that has it, from 0 */
    /* What is left of a path. */
    uint32_t next_vertex;
    uint32_t vertex_count;
    struct slice extras;
};

/* Set `shape` and `rest`, to its outline, and zero the others. */
struct outline {
    const struct shape *shape;
    struct slice rest;
    size_t depth; /* of the geometries that are open */
    enum geometry_type types[OUTLINE_MAX_DEPTH];
    size_t item_counts[OUTLINE_MAX_DEPTH];
};

static inline struct outline outline_of(const struct shape *shape) {
    return (struct outline){.shape = shape, .rest = shape->outline};
}

/* False after the last. Whatever is opened is closed again, also if the bytes are damaged. */
bool outline_next(struct outline *outline, struct outline_item *item);

/* The type of the geometry that has the one that was just opened, or is now closed; 0 for none. */
enum geometry_type outline_parent_of(const struct outline *outline,
                                     const struct outline_item *item);

/* Takes a path's next vertex. `extra` is its further coordinates, as JSON numbers with commas
 * between them. */
bool outline_next_vertex(const struct shape *shape, struct outline_item *path,
                         struct vertex *vertex, struct slice *extra);
