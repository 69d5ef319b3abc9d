/* One JSON value to a position. ROW_BAD and ROW_NOT_A_POINT come with their cause in `error`. */
#pragma once

#include "proto/import/json/point.h"
#include "proto/import/position/names.h"

enum { JSON_SEARCHED_KEYS_MAX = 512 };

struct json_position {
    struct point point;
    struct slice extra[2]; /* a GeoJSON position's third and fourth number */
    bool has_other_data;   /* the value holds more than this, so it must stay a property */
};

struct json_source {
    struct slice value;
    struct slice path;
    enum pair_name name;
    enum name_rank
        least; /* that an object's keys must have; RANK_AMBIGUOUS if an option names it */
};

/* Numbers or strings; an empty slice is a missing one. */
enum row_outcome json_read_axes(struct json_point_reader *reader, struct slice lat,
                                struct slice lon, struct point *point, struct error *error);

/* A GeoJSON geometry. One without a type is taken for a Point. */
enum row_outcome json_read_geometry(struct json_point_reader *reader, struct slice geometry,
                                    struct json_position *position, struct error *error);

/* Any value that plainly holds both coordinates: a geometry, an object with a key for each axis,
 * WKT, or two numbers under a name that suggests them. */
enum row_outcome json_read_value(struct json_point_reader *reader, struct json_source source,
                                 struct json_position *position, struct error *error);

/* `type` is the value of a "type" member. Case is ignored. */
bool json_type_is(struct slice type, const char *name);
bool json_type_is_geometry(struct slice type);
