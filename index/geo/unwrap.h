/* A shape for readers that take every edge as straight on a flat map, as GIS programs do. */
#pragma once

#include "index/geo/shape_builder.h"

/* The same shape with longitudes shifted by whole turns: no edge jumps from one side of the map to
 * the other, and the middle of each line and polygon lies from -180 to 180. So one that crosses
 * longitude 180 runs on beyond it. The result lies in the builder, or is `bytes` itself: if they
 * need no change or are damaged, or if a path goes round a pole or more than once round the globe,
 * which no shift can mend. */
struct slice shape_unwrap(struct shape_builder *builder, struct slice bytes);
