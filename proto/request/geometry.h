/* The areas and lines that a request can name: boxes, and GeoJSON. */
#pragma once

#include "base/error.h"
#include "index/geo/line.h"
#include "index/geo/polygon.h"
#include "proto/warnings.h"

/* An area or a line, never both. A zeroed struct is neither. */
struct geometry {
    struct polygon *polygon;
    struct line *line;
    uint64_t fingerprint; /* of the vertices, and of how they were read */
};

void geometry_free(struct geometry *geometry);

/* Takes compact JSON: polygons or else lines, in any Features and collections. Null geometries and
 * foreign members are passed over. Warns if an edge went the short way by default. */
bool geometry_read(struct geometry *geometry, struct slice compact, enum long_edges long_edges,
                   struct warnings *warnings, struct error *error);

/* Takes west,south,east,north. West above east crosses longitude 180, and both may run past it. */
bool geometry_read_bbox(struct slice text, struct bounds *bbox, struct error *error);
