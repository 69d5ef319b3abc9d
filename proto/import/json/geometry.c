#include "proto/import/json/geometry.h"

#include "proto/geometry/reader.h"
#include "proto/import/position/coordinate.h"
#include "proto/import/position/pair.h"

bool json_type_is(struct slice type, const char *name) {
    return json_view_is_string(type) && slice_is_caseless(slice_trim(json_view_inside(type)), name);
}

bool json_type_is_geometry(struct slice type) {
    return json_view_is_string(type) && geometry_type_by_name(slice_trim(json_view_inside(type)));
}

enum row_outcome json_read_axes(struct json_point_reader *reader, struct slice lat,
                                struct slice lon, struct point *point, struct error *error) {
    lat = json_text_of(lat, &reader->scratch);
    lon = json_text_of(lon, &reader->lon_text);
    enum axis failed;
    if (coordinates_read(reader->job, lat, lon, point, &failed, error)) {
        return ROW_POINT;
    }
    return value_is_missing(lat) && value_is_missing(lon) ? ROW_NO_COORDINATES : ROW_BAD;
}

enum row_outcome json_read_geometry(struct json_point_reader *reader, struct slice geometry,
                                    struct json_position *position, struct error *error) {
    struct slice type = json_value_in(geometry, SLICE("type"));
    struct slice coordinates = json_value_in(geometry, SLICE("coordinates"));
    /* Desktop GIS often saves a layer of points as MultiPoints of one. */
    if (json_type_is(type, "MultiPoint") && json_view_is_array(coordinates) &&
        coordinates.size > 2 && json_value_in(coordinates, SLICE("1")).size == 0) {
        coordinates = json_view_inside(coordinates);
    } else if (type.size > 0 && !json_type_is(type, "Point")) {
        error_set(error, ERROR_BAD_BODY, "the geometry's type must be \"Point\", got %.*s",
                  SLICE_SHOWN(type));
        return json_type_is_geometry(type) ? ROW_NOT_A_POINT : ROW_BAD;
    }
    if (slice_is(coordinates, "[]") || json_view_is_null(coordinates)) {
        return ROW_NO_COORDINATES;
    }
    struct slice parts[4] = {0};
    struct json_items items = json_view_items(coordinates);
    for (size_t at = 0; at < 4 && json_view_is_array(coordinates); at++) {
        json_view_next_element(&items, &parts[at]);
    }
    if (parts[1].size == 0 || items.rest.size > 0) {
        error_set(error, ERROR_BAD_BODY, "a Point's coordinates must be [lon, lat], got %.*s",
                  SLICE_SHOWN(coordinates.size > 0 ? coordinates : SLICE("none")));
        return ROW_BAD;
    }
    memcpy(position->extra, &parts[2], sizeof position->extra);
    return json_read_axes(reader, parts[1], parts[0], &position->point, error);
}

/* Under a name such as "location", one axis alone is a mistake; elsewhere it means nothing. */
static enum row_outcome read_object(struct json_point_reader *reader, struct json_source source,
                                    struct json_position *position, struct error *error) {
    struct slice keys[JSON_SEARCHED_KEYS_MAX];
    struct slice axes[2] = {0};
    struct slice value;
    size_t count = 0;
    for (struct json_items items = json_view_items(source.value);
         count < JSON_SEARCHED_KEYS_MAX && json_view_next_member(&items, &keys[count], &value);
         count++) {
        for (enum axis axis = AXIS_LAT; axis <= AXIS_LON; axis++) {
            axes[axis] = name_rank_of(keys[count], axis) == RANK_EXACT ? value : axes[axis];
        }
    }
    position->has_other_data = count != 2;
    if ((axes[AXIS_LAT].size > 0) + (axes[AXIS_LON].size > 0) <
        1 + (source.name == PAIR_NAME_NONE)) {
        struct axis_choice choice;
        if (!names_choose_axes(reader->job, keys, count, &choice, error) ||
            choice.rank < source.least) {
            return ROW_NO_COORDINATES;
        }
        axes[AXIS_LAT] = json_value_in(source.value, keys[choice.index[AXIS_LAT]]);
        axes[AXIS_LON] = json_value_in(source.value, keys[choice.index[AXIS_LON]]);
    }
    return json_read_axes(reader, axes[AXIS_LAT], axes[AXIS_LON], &position->point, error);
}

enum row_outcome json_read_value(struct json_point_reader *reader, struct json_source source,
                                 struct json_position *position, struct error *error) {
    *position = (struct json_position){0};
    if (json_type_is_geometry(json_value_in(source.value, SLICE("type"))) &&
        json_value_in(source.value, SLICE("coordinates")).size > 0) {
        return json_read_geometry(reader, source.value, position, error);
    }
    if (json_view_is_object(source.value)) {
        return read_object(reader, source, position, error);
    }
    struct slice text = json_text_of(source.value, &reader->scratch);
    if (source.least != RANK_AMBIGUOUS &&
        !(source.name == PAIR_NAME_NONE ? pair_is_wkt(text) : pair_is_likely(text))) {
        return ROW_NO_COORDINATES;
    }
    if (json_view_is_array(source.value) && source.name <= PAIR_NAME_UNORDERED) {
        error_set(error, ERROR_BAD_BODY,
                  "%.*s could be [lat, lon] or [lon, lat]; use lat and lon keys or GeoJSON, or "
                  "import it with %s if the longitude is first",
                  SLICE_SHOWN(text), job_spell_axes(reader->job, source.path, ".0", ".1").text);
        return ROW_BAD;
    }
    struct coordinate_pair pair;
    enum row_outcome outcome =
        pair_read(reader->job, text, source.name == PAIR_NAME_LON_FIRST, &pair, error);
    *position = (struct json_position){.point = pair.point, .has_other_data = pair.has_altitude};
    return outcome;
}
