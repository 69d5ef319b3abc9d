/* Finds the position in a JSON record, and takes the members that held nothing else. */
#pragma once

#include "proto/import/json/point.h"

/* Every outcome but ROW_POINT comes with its cause in `error`. A patch needs no position, and takes
 * one only from the options, lat, lon, their API aliases or a geometry: its x and y are properties.
 */
enum row_outcome json_position_take(struct json_point_reader *reader, struct record_patch *values,
                                    struct error *error);

/* The value that an option such as --id names, or an empty slice: a member, which is taken, or
 * else a property or a dotted path, which stays where it is. */
struct slice json_take_named(struct json_point_reader *reader, struct slice name);

/* Takes the members that only make the record a Feature, and returns whether it is one. */
bool json_take_feature_members(struct json_members *members);
