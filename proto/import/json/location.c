#include "proto/import/json/location.h"

#include "base/memory.h"
#include "index/json_view.h"
#include "proto/import/place/coordinate.h"
#include "proto/import/place/names.h"
#include "proto/import/place/pair.h"

enum { SEARCHED_KEYS_MAX = 512 };

struct slice json_text_of(struct slice value, struct buffer *scratch) {
    if (!json_view_is_string(value)) {
        return value;
    }
    if (!memchr(value.data, '\\', value.size)) {
        return json_view_inside(value);
    }
    scratch->size = 0;
    json_view_unescape(scratch, json_view_inside(value));
    return buffer_slice(scratch);
}

/* Empty unless `object` is an object with that key. */
static struct slice value_in(struct slice object, struct slice key) {
    struct slice value;
    bool found = json_view_is_object(object) && json_view_find(object, key, &value);
    return found ? value : (struct slice){0};
}

static struct slice peek(const struct json_point_reader *reader, struct slice key) {
    const struct member *member = members_find(&reader->members, key);
    return member ? member->value : (struct slice){0};
}

struct slice json_take_named(struct json_point_reader *reader, struct slice name) {
    reader->scratch.size = 0;
    json_view_escape(&reader->scratch, name);
    struct slice path = buffer_slice(&reader->scratch);
    struct slice value = members_take(&reader->members, path);
    if (value.size == 0) {
        value = value_in(peek(reader, SLICE("properties")), path);
    }
    if (value.size == 0) {
        value = peek(reader, slice_cut(&path, '.'));
        while (path.size > 0) {
            value = value_in(value, slice_cut(&path, '.'));
        }
    }
    return value;
}

static enum row_outcome no_coordinates(const char *cause, struct error *error) {
    error_set(error, ERROR_BAD_BODY, "the point has no coordinates: %s", cause);
    return ROW_NO_COORDINATES;
}

static bool read_axis(struct json_point_reader *reader, struct slice value, enum axis axis,
                      struct point *point, struct error *error) {
    return coordinate_read(reader->job, json_text_of(value, &reader->scratch), axis,
                           point_axis(point, axis), error);
}

static enum row_outcome read_axes(struct json_point_reader *reader, struct slice lat,
                                  struct slice lon, struct point *point, struct error *error) {
    if (read_axis(reader, lat, AXIS_LAT, point, error) &&
        read_axis(reader, lon, AXIS_LON, point, error)) {
        return ROW_POINT;
    }
    if (value_is_missing(json_text_of(lat, &reader->scratch)) &&
        value_is_missing(json_text_of(lon, &reader->scratch))) {
        return no_coordinates("lat and lon are missing or empty", error);
    }
    return ROW_BAD;
}

/* Adds a third or fourth coordinate under the first of two keys that is free. */
static void keep_as_property(struct json_point_reader *reader, struct slice value, struct slice key,
                             struct slice spare_key) {
    if (value.size > 0 && !json_view_is_null(value)) {
        bool is_used =
            peek(reader, key).size > 0 || value_in(peek(reader, SLICE("properties")), key).size > 0;
        if (!is_used || peek(reader, spare_key).size == 0) {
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

static enum row_outcome read_position(struct json_point_reader *reader, struct slice position,
                                      struct point *point, struct error *error) {
    struct slice parts[4] = {0};
    size_t count = elements_of(position, parts, COUNT_OF(parts));
    if (slice_is(position, "[]") || json_view_is_null(position)) {
        return no_coordinates("its geometry is empty", error);
    }
    if (count < 2 || count > COUNT_OF(parts)) {
        error_set(error, ERROR_BAD_BODY, "a Point's coordinates must be [lon, lat], got %.*s",
                  SLICE_SHOWN(position.size > 0 ? position : SLICE("none")));
        return ROW_BAD;
    }
    keep_as_property(reader, parts[2], ALTITUDE_KEY, ALTITUDE_SPARE_KEY);
    keep_as_property(reader, parts[3], SLICE("measure"), SLICE("geometry_measure"));
    return read_axes(reader, parts[1], parts[0], point, error);
}

static bool is_type(struct slice type, const char *name) {
    return json_view_is_string(type) && slice_is_caseless(slice_trim(json_view_inside(type)), name);
}

static bool is_other_geometry(struct slice type) {
    return is_type(type, "MultiPoint") || is_type(type, "LineString") ||
           is_type(type, "MultiLineString") || is_type(type, "Polygon") ||
           is_type(type, "MultiPolygon") || is_type(type, "GeometryCollection");
}

static enum row_outcome read_typed(struct json_point_reader *reader, struct slice type,
                                   struct slice coordinates, struct point *point,
                                   struct error *error) {
    struct slice only;
    if (is_type(type, "Point")) {
        return read_position(reader, coordinates, point, error);
    }
    /* Desktop GIS often saves a layer of points as MultiPoints of one. */
    if (is_type(type, "MultiPoint") && elements_of(coordinates, &only, 1) == 1) {
        return read_position(reader, only, point, error);
    }
    error_set(error, ERROR_BAD_BODY, "the geometry's type must be \"Point\", got %.*s",
              SLICE_SHOWN(type.size > 0 ? type : SLICE("none")));
    return is_other_geometry(type) ? ROW_NOT_A_POINT : ROW_BAD;
}

static enum row_outcome read_geometry(struct json_point_reader *reader, struct slice geometry,
                                      struct point *point, struct error *error) {
    if (geometry.size == 0 || json_view_is_null(geometry) || slice_is(geometry, "{}")) {
        return no_coordinates("its geometry is missing or null", error);
    }
    return read_typed(reader, value_in(geometry, SLICE("type")),
                      value_in(geometry, SLICE("coordinates")), point, error);
}

/* Takes the members that only frame a Feature, if the object is one. */
static bool take_feature_frame(struct json_point_reader *reader) {
    if (!is_type(peek(reader, SLICE("type")), "Feature")) {
        return false;
    }
    members_take(&reader->members, SLICE("type"));
    members_take(&reader->members, SLICE("bbox"));
    members_take(&reader->members, SLICE("distance_m")); /* of the query that exported it */
    return true;
}

/* Sets *found to the member with the API's name for the axis or an alias, or to NULL. */
static bool find_api_key(struct json_point_reader *reader, enum axis axis, struct member **found,
                         struct error *error) {
    static const char *const KEYS[2][4] = {
        [AXIS_LAT] = {"lat", "latitude"}, [AXIS_LON] = {"lon", "lng", "longitude"}};
    *found = NULL;
    for (const char *const *key = KEYS[axis]; *key; key++) {
        struct member *member = members_find(&reader->members, slice_of(*key));
        if (member && *found) {
            return FAIL(error, ERROR_BAD_BODY, "the point has both \"%.*s\" and \"%s\"; give one",
                        SLICE_SHOWN((*found)->key), *key);
        }
        *found = member ? member : *found;
    }
    return true;
}

/* Sets both of `found`, or neither. The records of a file are alike, and judging names is slow,
 * so the keys of the last record are tried first. */
static bool find_usual_keys(struct json_point_reader *reader, struct member *found[2],
                            struct error *error) {
    struct members *members = &reader->members;
    if (reader->axis_keys[AXIS_LAT].size > 0) {
        found[AXIS_LAT] = members_find(members, buffer_slice(&reader->axis_keys[AXIS_LAT]));
        found[AXIS_LON] = members_find(members, buffer_slice(&reader->axis_keys[AXIS_LON]));
        if (found[AXIS_LAT] || found[AXIS_LON]) {
            return true;
        }
    }
    struct slice keys[SEARCHED_KEYS_MAX];
    size_t count = 0;
    for (; count < members->count && count < SEARCHED_KEYS_MAX; count++) {
        keys[count] = members->items[count].key;
    }
    struct axis_choice choice;
    if (!names_choose_axes(reader->job, keys, count, &choice, error)) {
        return false;
    }
    for (enum axis axis = AXIS_LAT; axis <= AXIS_LON && choice.rank != RANK_NONE; axis++) {
        found[axis] = &members->items[choice.index[axis]];
        buffer_set(&reader->axis_keys[axis], found[axis]->key);
    }
    return true;
}

static struct slice take_member(struct member *member) {
    if (!member) {
        return (struct slice){0};
    }
    member->is_taken = true;
    return member->value;
}

/* Finds the axes in an object such as {"lat": 1, "lng": 2}. Returns how many members it has. */
static size_t find_nested_axes(struct slice object, struct slice axes[2]) {
    size_t count = 0;
    struct slice key;
    struct slice value;
    for (struct json_items items = json_view_items(object);
         json_view_next_member(&items, &key, &value); count++) {
        for (enum axis axis = AXIS_LAT; axis <= AXIS_LON; axis++) {
            axes[axis] = name_rank_of(key, axis) == RANK_EXACT ? value : axes[axis];
        }
    }
    return count;
}

/* Reads a value that holds both coordinates. *is_used_up says whether it holds nothing else. */
static enum row_outcome read_combined(struct json_point_reader *reader, struct slice value,
                                      enum pair_name name, struct point *point, bool *is_used_up,
                                      struct error *error) {
    struct slice axes[2] = {0};
    *is_used_up = true;
    if (value_in(value, SLICE("coordinates")).size > 0 && value_in(value, SLICE("type")).size > 0) {
        return read_geometry(reader, value, point, error);
    }
    if (json_view_is_object(value)) {
        *is_used_up = find_nested_axes(value, axes) == 2;
        return read_axes(reader, axes[AXIS_LAT], axes[AXIS_LON], point, error);
    }
    if (json_view_is_array(value) && name == PAIR_NAME_UNORDERED) {
        error_set(error, ERROR_BAD_BODY,
                  "%.*s could be [lat, lon] or [lon, lat]; use lat and lon keys, or GeoJSON",
                  SLICE_SHOWN(value));
        return ROW_BAD;
    }
    struct pair pair;
    no_coordinates("the value is empty, or not a point",
                   error); /* pair_read explains only ROW_BAD */
    enum row_outcome outcome = pair_read(reader->job, json_text_of(value, &reader->scratch),
                                         name == PAIR_NAME_LON_FIRST, &pair, error);
    *point = pair.point;
    *is_used_up = !pair.has_altitude;
    return outcome;
}

static enum row_outcome take_combined(struct json_point_reader *reader, struct point *point,
                                      struct error *error) {
    for (size_t at = 0; at < reader->members.count && at < SEARCHED_KEYS_MAX; at++) {
        struct member member = reader->members.items[at];
        enum pair_name name = member.is_taken ? PAIR_NAME_NONE : name_as_pair(member.key);
        if (name != PAIR_NAME_NONE &&
            (json_view_is_object(member.value) ||
             pair_is_likely(json_text_of(member.value, &reader->scratch)))) {
            bool is_used_up;
            enum row_outcome outcome =
                read_combined(reader, member.value, name, point, &is_used_up, error);
            if (outcome != ROW_NO_COORDINATES) {
                reader->members.items[at].is_taken = is_used_up;
                buffer_set(&reader->pair_key, member.key);
                return outcome;
            }
        }
    }
    return no_coordinates("lat and lon are missing", error);
}

static enum row_outcome take_by_options(struct json_point_reader *reader, struct point *point,
                                        struct error *error) {
    const struct slice names[] = {[AXIS_LAT] = reader->job->options->lat_column,
                                  [AXIS_LON] = reader->job->options->lon_column};
    if (slice_equal(names[AXIS_LAT], names[AXIS_LON])) {
        bool is_used_up;
        return read_combined(reader, json_take_named(reader, names[AXIS_LAT]),
                             name_as_pair(names[AXIS_LAT]), point, &is_used_up, error);
    }
    struct slice values[2];
    for (enum axis axis = AXIS_LAT; axis <= AXIS_LON; axis++) {
        struct member *member = NULL;
        if (names[axis].size == 0 && !find_api_key(reader, axis, &member, error)) {
            return ROW_BAD;
        }
        values[axis] =
            names[axis].size > 0 ? json_take_named(reader, names[axis]) : take_member(member);
    }
    return read_axes(reader, values[AXIS_LAT], values[AXIS_LON], point, error);
}

static enum row_outcome take_from_record(struct json_point_reader *reader, struct point *point,
                                         struct error *error) {
    struct member *found[2];
    if (!find_api_key(reader, AXIS_LAT, &found[AXIS_LAT], error) ||
        !find_api_key(reader, AXIS_LON, &found[AXIS_LON], error)) {
        return ROW_BAD;
    }
    if (!found[AXIS_LAT] || !found[AXIS_LON]) {
        struct member *usual[2] = {0};
        if (!find_usual_keys(reader, usual, error)) {
            return ROW_BAD;
        }
        bool keeps_api_key = false;
        for (enum axis axis = AXIS_LAT; axis <= AXIS_LON; axis++) {
            keeps_api_key |= found[axis] && found[axis] != usual[axis];
        }
        /* A lone "lat" beside x and y lacks its lon; x and y do not stand in for both. */
        if (!keeps_api_key) {
            memcpy(found, usual, sizeof found);
        }
    }
    if (!found[AXIS_LAT] && !found[AXIS_LON]) {
        return take_combined(reader, point, error);
    }
    return read_axes(reader, take_member(found[AXIS_LAT]), take_member(found[AXIS_LON]), point,
                     error);
}

enum row_outcome json_location_take(struct json_point_reader *reader, struct point *point,
                                    struct error *error) {
    struct members *members = &reader->members;
    const struct import_options *options = reader->job->options;
    bool is_named = options->lat_column.size > 0 || options->lon_column.size > 0;
    bool is_feature = take_feature_frame(reader);
    if (is_feature && !is_named && members_find(members, SLICE("geometry"))) {
        return read_geometry(reader, members_take(members, SLICE("geometry")), point, error);
    }
    if (is_feature) {
        members_take(members, SLICE("geometry"));
    }
    if (is_named) {
        return take_by_options(reader, point, error);
    }
    struct slice type = peek(reader, SLICE("type"));
    if (members_find(members, SLICE("coordinates")) &&
        (is_type(type, "Point") || is_other_geometry(type))) {
        members_take(members, SLICE("type"));
        return read_typed(reader, type, members_take(members, SLICE("coordinates")), point, error);
    }
    return take_from_record(reader, point, error);
}

bool json_location_take_patch(struct json_point_reader *reader, struct record_patch *patch,
                              struct error *error) {
    bool is_feature = take_feature_frame(reader);
    struct slice geometry = peek(reader, SLICE("geometry"));
    struct slice position = value_in(geometry, SLICE("coordinates"));
    if (position.size > 0 || (is_feature && geometry.size > 0)) {
        members_take(&reader->members, SLICE("geometry"));
        patch->sets_lat = patch->sets_lon = true;
        bool keeps_type = position.size > 0 && value_in(geometry, SLICE("type")).size == 0;
        if ((keeps_type ? read_position(reader, position, &patch->point, error)
                        : read_geometry(reader, geometry, &patch->point, error)) != ROW_POINT) {
            return false;
        }
    }
    for (enum axis axis = AXIS_LAT; axis <= AXIS_LON; axis++) {
        bool *is_set = axis == AXIS_LAT ? &patch->sets_lat : &patch->sets_lon;
        struct member *member;
        if (!find_api_key(reader, axis, &member, error)) {
            return false;
        }
        if (member && *is_set) {
            return FAIL(error, ERROR_BAD_BODY, "give a geometry or lat and lon, not both");
        }
        if (member && !read_axis(reader, take_member(member), axis, &patch->point, error)) {
            return false;
        }
        *is_set |= member != NULL;
    }
    return true;
}
