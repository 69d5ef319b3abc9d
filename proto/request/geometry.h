/* The areas that a request can name: boxes, and GeoJSON. */
#pragma once

#include "base/error.h"
#include "index/geo/polygon.h"
#include "proto/warnings.h"

/* Takes compact JSON: a Polygon or MultiPolygon, or a Feature or collection of them. Null
 * geometries and foreign members are passed over. The caller frees the polygon. *fingerprint
 * depends on the rings and on how they were read. Warns if an edge went the short way by default.
 */
struct polygon *geometry_read(struct slice compact, enum long_edges long_edges,
                              uint64_t *fingerprint, struct warnings *warnings,
                              struct error *error);

/* Takes west,south,east,north. West above east crosses longitude 180, and both may run past it. */
bool geometry_read_bbox(struct slice text, struct bounds *bbox, struct error *error);
