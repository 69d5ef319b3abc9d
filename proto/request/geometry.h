/* The regions that a request can name: a box, or a geometry of its own or from the store. */
#pragma once

#include "base/error.h"
#include "index/geo/line.h"
#include "proto/warnings.h"

/* A zeroed struct is none. It points into itself, so it must not move. */
struct geometry {
    struct buffer bytes; /* empty if the shape is borrowed */
    struct shape shape;
    struct line line;     /* see geometry_line */
    uint64_t fingerprint; /* of the vertices, and of how they were read */
};

void geometry_free(struct geometry *geometry);

static inline bool geometry_exists(const struct geometry *geometry) {
    return geometry->shape.vertex_count > 0;
}

/* Takes compact GeoJSON, or else WKT. Warns if an edge went the short way by default. */
bool geometry_read(struct geometry *geometry, struct slice text, bool is_wkt,
                   enum long_edges long_edges, struct warnings *warnings, struct error *error);

/* Makes it a view of a stored shape. False if that is damaged. */
bool geometry_borrow(struct geometry *geometry, struct slice shape);

/* For a geometry of only lines. The first call measures them. */
const struct line *geometry_line(struct geometry *geometry);

/* Takes west,south,east,north. West above east crosses longitude 180, and both may run past it. */
bool geometry_read_bbox(struct slice text, struct bounds *bbox, struct error *error);
