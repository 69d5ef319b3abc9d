/* Finds the geometry in a JSON record of a shape. */
#pragma once

#include "proto/import/json/point.h"
#include "proto/import/shape.h"

/* Takes the members that hold the geometry and the radius. Without a geometry, it leaves the record
 * to be read as a point's. */
struct shape_source json_shape_take(struct json_point_reader *reader);

/* Puts the record's id, or else its name, before the cause. */
void json_shape_name_in_error(const struct import_row *row, struct error *error);
