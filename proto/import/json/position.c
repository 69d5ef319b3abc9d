/* A record declares its position: by an option, as a Feature or a geometry, by keys for the two
 * axes, or in its first member with a name such as "location". Failing that, the position is
 * inferred: it is the one value, at any depth, that plainly is one (json_read_value). Two are an
 * error, since either choice could be silently wrong. Arrays are not searched: they hold the
 * positions of other things. */
#include "proto/import/json/position.h"

#include "proto/import/json/geometry.h"
#include "proto/import/position/coordinate.h"
#include "proto/import/position/pair.h"

/* `path` is escaped. */
static struct slice value_at(const struct json_point_reader *reader, struct slice path) {
    struct slice value = json_value_in(members_peek(&reader->members, SLICE("properties")), path);
    if (value.size == 0) {
        for (value = reader->object; path.size > 0;) {
            value = json_value_in(value, slice_cut(&path, '.'));
        }
    }
    return value;
}

struct slice json_take_named(struct json_point_reader *reader, struct slice name) {
    reader->path.size = 0;
    json_view_escape(&reader->path, name);
    struct slice value = members_take(&reader->members, buffer_slice(&reader->path));
    return value.size > 0 ? value : value_at(reader, buffer_slice(&reader->path));
}

/* Adds a third and a fourth coordinate to the members, each under the first key that is free. */
static void keep_extras(struct json_members *members, const struct json_position *position) {
    const struct slice keys[2][2] = {{ALTITUDE_KEY, ALTITUDE_SPARE_KEY},
                                     {SLICE("measure"), SLICE("geometry_measure")}};
    for (size_t at = 0; at < 2; at++) {
        if (position->extra[at].size > 0 && !json_view_is_null(position->extra[at])) {
            bool is_used =
                members_find(members, keys[at][0]) ||
                json_value_in(members_peek(members, SLICE("properties")), keys[at][0]).size > 0;
            if (!members_find(members, keys[at][is_used])) {
                members_add(members, keys[at][is_used], position->extra[at]);
            }
        }
    }
}

bool json_take_feature_members(struct json_members *members) {
    if (!json_type_is(members_peek(members, SLICE("type")), "Feature")) {
        return false;
    }
    members_take(members, SLICE("type"));
    members_take(members, SLICE("bbox"));
    members_take(members, SLICE("distance_m")); /* of the query that exported it */
    return true;
}

/* Sets *found to the member with the API's name for the axis or an alias, or to NULL. */
static inline bool find_api_key(const struct json_members *members, enum axis axis,
                                struct json_member **found, struct error *error) {
    struct json_member *named[] = {
        members_find(members, axis == AXIS_LAT ? SLICE("lat") : SLICE("lon")),
        axis == AXIS_LAT ? NULL : members_find(members, SLICE("lng")),
        members_find(members, axis == AXIS_LAT ? SLICE("latitude") : SLICE("longitude"))};
    *found = NULL;
    for (size_t at = 0; at < 3; at++) {
        if (named[at] && *found) {
            return FAIL(error, ERROR_BAD_BODY, "the point has both \"%.*s\" and \"%.*s\"; give one",
                        SLICE_SHOWN((*found)->key), SLICE_SHOWN(named[at]->key));
        }
        *found = named[at] ? named[at] : *found;
    }
    return true;
}

/* Finds the axes by the names that columns may have. The keys of the last record come first. */
static bool find_other_keys(struct json_point_reader *reader, struct json_member *found[2],
                            struct error *error) {
    struct json_members *members = &reader->members;
    for (enum axis axis = AXIS_LAT; axis <= AXIS_LON && reader->axis_keys[axis].size > 0; axis++) {
        found[axis] = members_find(members, buffer_slice(&reader->axis_keys[axis]));
    }
    if (found[AXIS_LAT] || found[AXIS_LON]) {
        return true;
    }
    struct slice keys[JSON_SEARCHED_KEYS_MAX];
    size_t count = 0;
    for (; count < members->count && count < JSON_SEARCHED_KEYS_MAX; count++) {
        keys[count] = members->items[count].key;
    }
    struct axis_choice choice;
    if (!names_choose_axes(reader->job, keys, count, &choice, error)) {
        return false;
    }
    if (choice.rank != RANK_NONE) {
        for (enum axis axis = AXIS_LAT; axis <= AXIS_LON; axis++) {
            found[axis] = &members->items[choice.index[axis]];
            buffer_set(&reader->axis_keys[axis], found[axis]->key);
        }
        job_note_once(reader->job, "lat from \"%.*s\", lon from \"%.*s\"",
                      SLICE_SHOWN(found[AXIS_LAT]->key), SLICE_SHOWN(found[AXIS_LON]->key));
    }
    return true;
}

/* A search through a record. The reader's `path` is where it is looking. */
struct position_search {
    size_t keys_left;
    enum row_outcome outcome;
    struct json_position position;
    struct buffer path; /* of the first value found */
};

static void search_object(struct json_point_reader *reader, struct slice object,
                          struct position_search *search, struct error *error) {
    size_t parent_size = reader->path.size;
    struct json_items items = json_view_items(object);
    for (struct slice key, value;
         search->keys_left > 0 && json_view_next_member(&items, &key, &value);) {
        search->keys_left--;
        reader->path.size = parent_size;
        buffer_append_text(&reader->path, parent_size > 0 ? "." : "");
        buffer_append(&reader->path, key);
        enum pair_name name = name_as_pair(key);
        struct json_source source = {value, buffer_slice(&reader->path), name,
                                     name == PAIR_NAME_NONE ? RANK_AFFIXED : RANK_XY};
        struct json_position position;
        struct error cause;
        enum row_outcome outcome = json_read_value(reader, source, &position, &cause);
        if (outcome == ROW_NO_COORDINATES && json_view_is_object(value)) {
            search_object(reader, value, search, error);
        } else if ((outcome == ROW_POINT || outcome == ROW_BAD) &&
                   search->outcome == ROW_NO_COORDINATES) {
            search->outcome = outcome == ROW_POINT ? ROW_POINT : ROW_UNCLEAR;
            search->position = position;
            buffer_set(&search->path, source.path);
            error_set(error, ERROR_BAD_BODY, "in \"%.*s\", %s", SLICE_SHOWN(source.path),
                      outcome == ROW_BAD ? cause.message : "");
        } else if (outcome == ROW_POINT || outcome == ROW_BAD) {
            search->outcome = ROW_UNCLEAR;
            search->keys_left = 0;
            struct slice first = buffer_slice(&search->path);
            error_set(error, ERROR_BAD_BODY,
                      "the position could be \"%.*s\" or \"%.*s\"; import it with, for example, %s",
                      SLICE_SHOWN(first), SLICE_SHOWN(source.path),
                      job_spell_axes(reader->job, first, "", "").text);
        }
    }
}

/* Notes where the position was, and takes that member if it held nothing else. */
static void take_source(struct json_point_reader *reader, struct slice path,
                        struct json_position *position) {
    job_note_once(reader->job, "lat and lon from \"%.*s\"", SLICE_SHOWN(path));
    struct json_member *member = members_find(&reader->members, path);
    if (member && !position->has_other_data && !slice_is(path, "properties")) {
        member_take(member);
    } else {
        *position = (struct json_position){.point = position->point};
    }
}

static enum row_outcome infer(struct json_point_reader *reader, struct json_position *position,
                              struct error *error) {
    struct position_search search = {JSON_SEARCHED_KEYS_MAX, .outcome = ROW_NO_COORDINATES};
    reader->path.size = 0;
    search_object(reader, reader->object, &search, error);
    *position = search.position;
    if (search.outcome == ROW_POINT) {
        reader->job->inferred++;
        take_source(reader, buffer_slice(&search.path), position);
    }
    buffer_free(&search.path);
    return search.outcome;
}

/* Reads the next member from *at on that is named like a position and holds one, valid or not, and
 * leaves *at on it. */
static enum row_outcome read_named_member(struct json_point_reader *reader, size_t *at,
                                          struct json_position *position, struct error *error) {
    const struct json_members *members = &reader->members;
    for (; *at < members->count && *at < JSON_SEARCHED_KEYS_MAX; ++*at) {
        struct json_member member = members->items[*at];
        struct json_source source = {member.value, member.key, name_as_pair(member.key),
                                     RANK_EXACT};
        if (source.name != PAIR_NAME_NONE && !member.is_taken) {
            enum row_outcome outcome = json_read_value(reader, source, position, error);
            if (outcome != ROW_NO_COORDINATES) {
                return outcome;
            }
        }
    }
    return ROW_NO_COORDINATES;
}

/* Some records give their position twice, once with the latitude first. Then one of the two is
 * wrong, and only GeoJSON's own names can be trusted to be the other. */
static bool check_not_mirrored(struct json_point_reader *reader, size_t first, struct point point,
                               struct error *error) {
    struct slice key = reader->members.items[first].key;
    if (point.lat == point.lon || slice_is(key, "coordinates") || slice_is(key, "geometry")) {
        return true;
    }
    struct json_position other;
    struct error ignored;
    enum row_outcome outcome;
    for (size_t at = first + 1;
         (outcome = read_named_member(reader, &at, &other, &ignored)) != ROW_NO_COORDINATES; at++) {
        if (outcome == ROW_POINT && other.point.lat == point.lon && other.point.lon == point.lat) {
            struct slice other_key = reader->members.items[at].key;
            return FAIL(
                error, ERROR_BAD_BODY,
                "\"%.*s\" and \"%.*s\" give one position with lat and lon swapped; name the "
                "right one with, for example, %s",
                SLICE_SHOWN(key), SLICE_SHOWN(other_key),
                job_spell_axes(reader->job, other_key, "", "").text);
        }
    }
    return true;
}

static enum row_outcome take_from_named_member(struct json_point_reader *reader,
                                               struct json_position *position,
                                               struct error *error) {
    size_t at = 0;
    enum row_outcome outcome = read_named_member(reader, &at, position, error);
    if (outcome == ROW_NO_COORDINATES) {
        return infer(reader, position, error);
    }
    if (outcome == ROW_POINT && !check_not_mirrored(reader, at, position->point, error)) {
        return ROW_BAD;
    }
    take_source(reader, reader->members.items[at].key, position);
    return outcome;
}

static enum row_outcome take_from_members(struct json_point_reader *reader,
                                          struct json_position *position, struct error *error) {
    struct json_members *members = &reader->members;
    struct json_member *api[2];
    struct json_member *other[2] = {0};
    if (!find_api_key(members, AXIS_LAT, &api[AXIS_LAT], error) ||
        !find_api_key(members, AXIS_LON, &api[AXIS_LON], error) ||
        (!(api[AXIS_LAT] && api[AXIS_LON]) && !find_other_keys(reader, other, error))) {
        return ROW_BAD;
    }
    /* A lone "lat" beside x and y lacks its lon; x and y do not stand in for both. */
    bool is_api = (api[AXIS_LAT] && api[AXIS_LAT] != other[AXIS_LAT]) ||
                  (api[AXIS_LON] && api[AXIS_LON] != other[AXIS_LON]);
    struct json_member **axes = is_api ? api : other;
    if (axes[AXIS_LAT] || axes[AXIS_LON]) {
        return json_read_axes(reader, member_take(axes[AXIS_LAT]), member_take(axes[AXIS_LON]),
                              &position->point, error);
    }
    return take_from_named_member(reader, position, error);
}

/* The value that the options name for both axes. A Point's coordinates stand for the Point. */
static struct json_source take_named_pair(struct json_point_reader *reader, struct slice path) {
    struct slice value = json_take_named(reader, path);
    const char *dot = memrchr(path.data, '.', path.size);
    struct slice parent = value_at(reader, slice_head(path, dot ? (size_t)(dot - path.data) : 0));
    if (json_type_is_geometry(json_value_in(parent, SLICE("type"))) &&
        value.data == json_value_in(parent, SLICE("coordinates")).data) {
        value = parent;
    }
    return (struct json_source){value, path, name_as_pair(path), RANK_AMBIGUOUS};
}

static enum row_outcome take_by_options(struct json_point_reader *reader,
                                        struct json_position *position, struct error *error) {
    const struct slice names[] = {[AXIS_LAT] = reader->job->options->lat_column,
                                  [AXIS_LON] = reader->job->options->lon_column};
    if (slice_equal(names[AXIS_LAT], names[AXIS_LON])) {
        return json_read_value(reader, take_named_pair(reader, names[AXIS_LAT]), position, error);
    }
    struct slice values[2];
    for (enum axis axis = AXIS_LAT; axis <= AXIS_LON; axis++) {
        struct json_member *member = NULL;
        if (names[axis].size == 0 && !find_api_key(&reader->members, axis, &member, error)) {
            return ROW_BAD;
        }
        values[axis] =
            names[axis].size > 0 ? json_take_named(reader, names[axis]) : member_take(member);
    }
    return json_read_axes(reader, values[AXIS_LAT], values[AXIS_LON], &position->point, error);
}

/* A whole point could take its position from such a member, so a patch must not quietly keep it. */
static bool check_no_other_position(struct json_point_reader *reader, struct error *error) {
    for (size_t at = 0; at < reader->members.count && at < JSON_SEARCHED_KEYS_MAX; at++) {
        struct json_member member = reader->members.items[at];
        if (member.is_taken || json_view_is_null(member.value)) {
            continue;
        }
        bool is_position = name_rank_of(member.key, AXIS_LAT) == RANK_EXACT ||
                           name_rank_of(member.key, AXIS_LON) == RANK_EXACT;
        struct json_items items = json_view_items(member.value);
        if (json_view_is_object(member.value) && name_as_pair(member.key) != PAIR_NAME_NONE) {
            for (struct json_member inner;
                 json_view_next_member(&items, &inner.key, &inner.value);) {
                is_position |= name_rank_of(inner.key, AXIS_LAT) == RANK_EXACT;
            }
        }
        if (is_position) {
            return FAIL(error, ERROR_BAD_BODY,
                        "\"%.*s\" looks like a place; move a point with lat and lon, or put it "
                        "inside \"properties\"",
                        SLICE_SHOWN(member.key));
        }
    }
    return true;
}

/* A patch may move a point along one axis. */
static bool take_patch_axes(struct json_point_reader *reader, struct record_patch *patch,
                            struct error *error) {
    for (enum axis axis = AXIS_LAT; axis <= AXIS_LON; axis++) {
        bool *is_set = axis == AXIS_LAT ? &patch->sets_lat : &patch->sets_lon;
        struct json_member *member;
        if (!find_api_key(&reader->members, axis, &member, error)) {
            return false;
        }
        if (member && *is_set) {
            return FAIL(error, ERROR_BAD_BODY, "give a geometry or lat and lon, not both");
        }
        *is_set |= member != NULL;
        struct slice text = json_text_of(member_take(member), &reader->scratch);
        if (member &&
            !coordinate_read(reader->job, text, axis, point_axis(&patch->point, axis), error)) {
            return false;
        }
    }
    return check_no_other_position(reader, error);
}

enum row_outcome json_position_take(struct json_point_reader *reader, struct record_patch *values,
                                    struct error *error) {
    struct json_members *members = &reader->members;
    const bool is_patch = reader->job->yields_patches;
    struct slice geometry = {0};
    if (json_take_feature_members(members) ||
        (is_patch &&
         json_value_in(members_peek(members, SLICE("geometry")), SLICE("coordinates")).size > 0)) {
        geometry = members_take(members, SLICE("geometry"));
    }
    struct json_position position = {0};
    enum row_outcome outcome = ROW_NO_COORDINATES;
    if (reader->job->options->lat_column.size > 0 || reader->job->options->lon_column.size > 0) {
        outcome = take_by_options(reader, &position, error);
    } else if (geometry.size > 0 && !json_view_is_null(geometry) && !slice_is(geometry, "{}")) {
        outcome = json_read_geometry(reader, geometry, &position, error);
    } else if (!is_patch && members_find(members, SLICE("coordinates")) &&
               json_type_is_geometry(members_peek(members, SLICE("type")))) {
        members_take(members, SLICE("type"));
        members_take(members, SLICE("coordinates"));
        outcome = json_read_geometry(reader, reader->object, &position, error);
    } else if (!is_patch) {
        outcome = take_from_members(reader, &position, error);
    }
    keep_extras(members, &position);
    *values =
        (struct record_patch){outcome == ROW_POINT, outcome == ROW_POINT, .point = position.point};
    if (is_patch &&
        (outcome == ROW_POINT || (outcome == ROW_NO_COORDINATES && geometry.size == 0))) {
        return take_patch_axes(reader, values, error) ? ROW_POINT : ROW_BAD;
    }
    if (outcome == ROW_NO_COORDINATES) {
        error_set(error, ERROR_BAD_BODY, "the point has no coordinates: %s",
                  geometry.size > 0 ? "its geometry is empty or null"
                                    : "lat and lon are missing or empty");
    }
    return outcome;
}
