/* Finds the coordinates among the members of a JSON point, and takes the members that held them. */
#pragma once

#include "proto/import/json/point.h"

/* Every outcome but ROW_POINT comes with its cause in `error`. */
enum row_outcome json_position_take(struct json_point_reader *reader, struct point *point,
                                    struct error *error);

/* Only lat, lon and their API aliases, or a geometry: in a patch, x and y are properties. */
bool json_position_take_patch(struct json_point_reader *reader, struct record_patch *patch,
                              struct error *error);

/* The value that an option such as --id names, or an empty slice: a member, which is taken, or
 * else a property or a dotted path, which stays where it is. */
struct slice json_take_named(struct json_point_reader *reader, struct slice name);
