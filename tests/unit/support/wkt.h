/* Geometries for tests, by way of WKT. */
#pragma once

#include "proto/request/geometry.h"

/* Appends a position in units, after a comma unless it opens a list. */
void wkt_add_position(struct buffer *wkt, int64_t lon, int64_t lat);

/* The text must be sound. */
void wkt_to_geometry(struct geometry *geometry, struct slice wkt, enum long_edges long_edges);
