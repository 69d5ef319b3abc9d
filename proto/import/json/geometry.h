/* JSON values to coordinates: single numbers, GeoJSON positions and geometries. Every outcome but
 * ROW_POINT comes with its cause in `error`. */
#pragma once

#include "proto/import/json/point.h"

/* Fills `error` and returns ROW_NO_COORDINATES. */
enum row_outcome json_without_coordinates(const char *cause, struct error *error);

/* A value is a number or a string; an empty slice is a missing one. */
bool json_read_axis(struct json_point_reader *reader, struct slice value, enum axis axis,
                    struct point *point, struct error *error);
enum row_outcome json_read_axes(struct json_point_reader *reader, struct slice lat,
                                struct slice lon, struct point *point, struct error *error);

/* [lon, lat]. A third and a fourth number are added to the reader's members. */
enum row_outcome json_read_position(struct json_point_reader *reader, struct slice position,
                                    struct point *point, struct error *error);

/* A geometry object, or its two members. */
enum row_outcome json_read_geometry(struct json_point_reader *reader, struct slice geometry,
                                    struct point *point, struct error *error);
enum row_outcome json_read_typed(struct json_point_reader *reader, struct slice type,
                                 struct slice coordinates, struct point *point,
                                 struct error *error);

/* `type` is the value of a "type" member. Case is ignored. */
bool json_type_is(struct slice type, const char *name);

/* Any geometry but Point. */
bool json_type_is_shape(struct slice type);
