/* GeoJSON areas: a Polygon or MultiPolygon, or a Feature or collection of them. */
#pragma once

#include "base/error.h"
#include "base/slice.h"
#include "index/geo/polygon.h"

/* Takes compact JSON. The caller frees the polygon. *fingerprint depends on the rings alone. */
struct polygon *geometry_read(struct slice compact, uint64_t *fingerprint, struct error *error);
