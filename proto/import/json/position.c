#include "proto/import/json/position.h"

#include "base/json_view.h"
#include "proto/import/json/geometry.h"
#include "proto/import/position/coordinate.h"
#include "proto/import/position/names.h"
#include "proto/import/position/pair.h"

enum { SEARCHED_KEYS_MAX = 512 };

struct slice json_take_named(struct json_point_reader *reader, struct slice name) {
    reader->scratch.size = 0;
    json_view_escape(&reader->scratch, name);
    struct slice path = buffer_slice(&reader->scratch);
    struct slice value = members_take(&reader->members, path);
    if (value.size == 0) {
        value = json_value_in(members_peek(&reader->members, SLICE("properties")), path);
    }
    if (value.size == 0) {
        value = members_peek(&reader->members, slice_cut(&path, '.'));
        while (path.size > 0) {
            value = json_value_in(value, slice_cut(&path, '.'));
        }
    }
    return value;
}

/* Takes the members that only frame a Feature, if the object is one. */
static bool take_feature_frame(struct json_point_reader *reader) {
    if (!json_type_is(members_peek(&reader->members, SLICE("type")), "Feature")) {
        return false;
    }
    members_take(&reader->members, SLICE("type"));
    members_take(&reader->members, SLICE("bbox"));
    members_take(&reader->members, SLICE("distance_m")); /* of the query that exported it */
    return true;
}

/* Sets *found to the member with the API's name for the axis or an alias, or to NULL. */
static bool find_api_key(struct json_point_reader *reader, enum axis axis,
                         struct json_member **found, struct error *error) {
    static const char *const KEYS[2][4] = {
        [AXIS_LAT] = {"lat", "latitude"}, [AXIS_LON] = {"lon", "lng", "longitude"}};
    *found = NULL;
    for (const char *const *key = KEYS[axis]; *key; key++) {
        struct json_member *member = members_find(&reader->members, slice_of(*key));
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
static bool find_usual_keys(struct json_point_reader *reader, struct json_member *found[2],
                            struct error *error) {
    struct json_members *members = &reader->members;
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

static struct slice take_member(struct json_member *member) {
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
    if (json_value_in(value, SLICE("coordinates")).size > 0 &&
        json_value_in(value, SLICE("type")).size > 0) {
        return json_read_geometry(reader, value, point, error);
    }
    if (json_view_is_object(value)) {
        *is_used_up = find_nested_axes(value, axes) == 2;
        return json_read_axes(reader, axes[AXIS_LAT], axes[AXIS_LON], point, error);
    }
    if (json_view_is_array(value) && name == PAIR_NAME_UNORDERED) {
        error_set(error, ERROR_BAD_BODY,
                  "%.*s could be [lat, lon] or [lon, lat]; use lat and lon keys, or GeoJSON",
                  SLICE_SHOWN(value));
        return ROW_BAD;
    }
    struct coordinate_pair pair;
    json_without_coordinates("the value is empty, or not a point",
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
        struct json_member member = reader->members.items[at];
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
    return json_without_coordinates("lat and lon are missing", error);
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
        struct json_member *member = NULL;
        if (names[axis].size == 0 && !find_api_key(reader, axis, &member, error)) {
            return ROW_BAD;
        }
        values[axis] =
            names[axis].size > 0 ? json_take_named(reader, names[axis]) : take_member(member);
    }
    return json_read_axes(reader, values[AXIS_LAT], values[AXIS_LON], point, error);
}

static enum row_outcome take_from_record(struct json_point_reader *reader, struct point *point,
                                         struct error *error) {
    struct json_member *found[2];
    if (!find_api_key(reader, AXIS_LAT, &found[AXIS_LAT], error) ||
        !find_api_key(reader, AXIS_LON, &found[AXIS_LON], error)) {
        return ROW_BAD;
    }
    if (!found[AXIS_LAT] || !found[AXIS_LON]) {
        struct json_member *usual[2] = {0};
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
    return json_read_axes(reader, take_member(found[AXIS_LAT]), take_member(found[AXIS_LON]), point,
                          error);
}

enum row_outcome json_position_take(struct json_point_reader *reader, struct point *point,
                                    struct error *error) {
    struct json_members *members = &reader->members;
    const struct import_options *options = reader->job->options;
    bool is_named = options->lat_column.size > 0 || options->lon_column.size > 0;
    bool is_feature = take_feature_frame(reader);
    if (is_feature && !is_named && members_find(members, SLICE("geometry"))) {
        return json_read_geometry(reader, members_take(members, SLICE("geometry")), point, error);
    }
    if (is_feature) {
        members_take(members, SLICE("geometry"));
    }
    if (is_named) {
        return take_by_options(reader, point, error);
    }
    struct slice type = members_peek(&reader->members, SLICE("type"));
    if (members_find(members, SLICE("coordinates")) &&
        (json_type_is(type, "Point") || json_type_is_shape(type))) {
        members_take(members, SLICE("type"));
        return json_read_typed(reader, type, members_take(members, SLICE("coordinates")), point,
                               error);
    }
    return take_from_record(reader, point, error);
}

/* A whole point could take its place from such a member, so a patch must not quietly keep it. */
static bool check_no_other_place(struct json_point_reader *reader, struct error *error) {
    for (size_t at = 0; at < reader->members.count && at < SEARCHED_KEYS_MAX; at++) {
        struct json_member member = reader->members.items[at];
        struct slice axes[2] = {0};
        if (member.is_taken || json_view_is_null(member.value)) {
            continue;
        }
        if (json_view_is_object(member.value) && name_as_pair(member.key) != PAIR_NAME_NONE) {
            find_nested_axes(member.value, axes);
        }
        if (axes[AXIS_LAT].size > 0 || name_rank_of(member.key, AXIS_LAT) == RANK_EXACT ||
            name_rank_of(member.key, AXIS_LON) == RANK_EXACT) {
            return FAIL(error, ERROR_BAD_BODY,
                        "\"%.*s\" looks like a place; move a point with lat and lon, or put it "
                        "inside \"properties\"",
                        SLICE_SHOWN(member.key));
        }
    }
    return true;
}

bool json_position_take_patch(struct json_point_reader *reader, struct record_patch *patch,
                              struct error *error) {
    bool is_feature = take_feature_frame(reader);
    struct slice geometry = members_peek(&reader->members, SLICE("geometry"));
    struct slice position = json_value_in(geometry, SLICE("coordinates"));
    if (position.size > 0 || (is_feature && geometry.size > 0)) {
        members_take(&reader->members, SLICE("geometry"));
        patch->sets_lat = patch->sets_lon = true;
        bool keeps_type = position.size > 0 && json_value_in(geometry, SLICE("type")).size == 0;
        if ((keeps_type
                 ? json_read_position(reader, position, &patch->point, error)
                 : json_read_geometry(reader, geometry, &patch->point, error)) != ROW_POINT) {
            return false;
        }
    }
    for (enum axis axis = AXIS_LAT; axis <= AXIS_LON; axis++) {
        bool *is_set = axis == AXIS_LAT ? &patch->sets_lat : &patch->sets_lon;
        struct json_member *member;
        if (!find_api_key(reader, axis, &member, error)) {
            return false;
        }
        if (member && *is_set) {
            return FAIL(error, ERROR_BAD_BODY, "give a geometry or lat and lon, not both");
        }
        if (member && !json_read_axis(reader, take_member(member), axis, &patch->point, error)) {
            return false;
        }
        *is_set |= member != NULL;
    }
    return check_no_other_place(reader, error);
}
