/* A shape's geometry as text, as it was given, without its radius. */
#pragma once

#include "base/buffer.h"
#include "index/geo/shape.h"

void geojson_append(struct buffer *out, const struct shape *shape);

/* It has heights only if every vertex has one. */
void wkt_append(struct buffer *out, const struct shape *shape);
