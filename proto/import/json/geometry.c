#include "proto/import/json/geometry.h"

#include "base/json_view.h"
#include "base/memory.h"
#include "proto/import/position/coordinate.h"
#include "proto/import/position/pair.h"

enum row_outcome json_without_coordinates(const char *cause, struct error *error) {
    error_set(error, ERROR_BAD_BODY, "the point has no coordinates: %s", cause);
    return ROW_NO_COORDINATES;
}

bool json_read_axis(struct json_point_reader *reader, struct slice value, enum axis axis,
                    struct point *point, struct error *error) {
    return coordinate_read(reader->job, json_text_of(value, &reader->scratch), axis,
                           point_axis(point, axis), error);
}

enum row_outcome json_read_axes(struct json_point_reader *reader, struct slice lat,
                                struct slice lon, struct point *point, struct error *error) {
    if (json_read_axis(reader, lat, AXIS_LAT, point, error) &&
        json_read_axis(reader, lon, AXIS_LON, point, error)) {
        return ROW_POINT;
    }
    if (value_is_missing(json_text_of(lat, &reader->scratch)) &&
        value_is_missing(json_text_of(lon, &reader->scratch))) {
        return json_without_coordinates("lat and lon are missing or empty", error);
    }
    return ROW_BAD;
}

/* Adds a third or fourth coordinate under the first of two keys that is free. */
static void keep_as_property(struct json_point_reader *reader, struct slice value, struct slice key,
                             struct slice spare_key) {
    if (value.size > 0 && !json_view_is_null(value)) {
        bool is_used =
            members_peek(&reader->members, key).size > 0 ||
            json_value_in(members_peek(&reader->members, SLICE("properties")), key).size > 0;
        if (!is_used || members_peek(&reader->members, spare_key).size == 0) {
            members_add(&reader->members, is_used ? spare_key : key, value);
        }
    }
}

/* Fills `elements` with the first of an array, and returns how many it has in all. */
static size_t elements_of(struct slice array, struct slice *elements, size_t room) {
    size_t count = 0;
    struct slice element;
    for (struct json_items items = json_view_items(array);
         json_view_is_array(array) && json_view_next_element(&items, &element); count++) {
        if (count < room) {
            elements[count] = element;
        }
    }
    return count;
}

enum row_outcome json_read_position(struct json_point_reader *reader, struct slice position,
                                    struct point *point, struct error *error) {
    struct slice parts[4] = {0};
    size_t count = elements_of(position, parts, COUNT_OF(parts));
    if (slice_is(position, "[]") || json_view_is_null(position)) {
        return json_without_coordinates("its geometry is empty", error);
    }
    if (count < 2 || count > COUNT_OF(parts)) {
        error_set(error, ERROR_BAD_BODY, "a Point's coordinates must be [lon, lat], got %.*s",
                  SLICE_SHOWN(position.size > 0 ? position : SLICE("none")));
        return ROW_BAD;
    }
    keep_as_property(reader, parts[2], ALTITUDE_KEY, ALTITUDE_SPARE_KEY);
    keep_as_property(reader, parts[3], SLICE("measure"), SLICE("geometry_measure"));
    return json_read_axes(reader, parts[1], parts[0], point, error);
}

bool json_type_is(struct slice type, const char *name) {
    return json_view_is_string(type) && slice_is_caseless(slice_trim(json_view_inside(type)), name);
}

bool json_type_is_shape(struct slice type) {
    return json_type_is(type, "MultiPoint") || json_type_is(type, "LineString") ||
           json_type_is(type, "MultiLineString") || json_type_is(type, "Polygon") ||
           json_type_is(type, "MultiPolygon") || json_type_is(type, "GeometryCollection");
}

enum row_outcome json_read_typed(struct json_point_reader *reader, struct slice type,
                                 struct slice coordinates, struct point *point,
                                 struct error *error) {
    struct slice only;
    if (json_type_is(type, "Point")) {
        return json_read_position(reader, coordinates, point, error);
    }
    /* Desktop GIS often saves a layer of points as MultiPoints of one. */
    if (json_type_is(type, "MultiPoint") && elements_of(coordinates, &only, 1) == 1) {
        return json_read_position(reader, only, point, error);
    }
    error_set(error, ERROR_BAD_BODY, "the geometry's type must be \"Point\", got %.*s",
              SLICE_SHOWN(type.size > 0 ? type : SLICE("none")));
    return json_type_is_shape(type) ? ROW_NOT_A_POINT : ROW_BAD;
}

enum row_outcome json_read_geometry(struct json_point_reader *reader, struct slice geometry,
                                    struct point *point, struct error *error) {
    if (geometry.size == 0 || json_view_is_null(geometry) || slice_is(geometry, "{}")) {
        return json_without_coordinates("its geometry is missing or null", error);
    }
    return json_read_typed(reader, json_value_in(geometry, SLICE("type")),
                           json_value_in(geometry, SLICE("coordinates")), point, error);
}
