/* What a reply says of a shape, where it would give a point's position. A damaged shape has a null
 * geometry. */
#pragma once

#include "base/buffer.h"
#include "proto/reply/format.h"
#include "proto/reply/row_layout.h"

struct placement shape_placement(struct slice shape, struct point centre, double distance_m);

/* Opens the JSON object, and writes up to the radius. */
void shapes_append_head(struct buffer *out, enum format format, struct slice id, struct slice shape,
                        bool has_geometry);

/* Appends ,"closest":{...} */
void shapes_append_closest(struct buffer *out, struct point closest);
