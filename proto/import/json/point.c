#include "proto/import/json/point.h"

#include "base/json_view.h"
#include "proto/import/fields.h"
#include "proto/import/json/position.h"

void json_point_reader_free(struct json_point_reader *reader) {
    members_free(&reader->members);
    buffer_free(&reader->id);
    buffer_free(&reader->properties);
    buffer_free(&reader->scratch);
    buffer_free(&reader->axis_keys[AXIS_LAT]);
    buffer_free(&reader->axis_keys[AXIS_LON]);
    buffer_free(&reader->pair_key);
}

bool json_point_check_size(size_t size, struct error *error) {
    if (size > JSON_POINT_MAX_BYTES) {
        return FAIL(error, ERROR_TOO_LARGE, "a point must be at most %d bytes of JSON",
                    JSON_POINT_MAX_BYTES);
    }
    return true;
}

static bool load(struct json_point_reader *reader, struct slice value, struct error *error) {
    if (!json_view_is_object(value)) {
        return FAIL(error, ERROR_BAD_BODY,
                    "a point must be a JSON object such as {\"lat\":48.86,\"lon\":2.29}, got %.*s",
                    SLICE_SHOWN(value));
    }
    members_load(&reader->members, value);
    return true;
}

static bool is_given(struct slice value) {
    return value.size > 0 && !json_view_is_null(value);
}

static bool is_integer(struct slice value) {
    for (size_t at = 1; at < value.size; at++) {
        if (!byte_is_digit(value.data[at])) {
            return false;
        }
    }
    return json_view_is_number(value);
}

static bool read_id(struct json_point_reader *reader, struct slice value, struct slice *id,
                    struct error *error) {
    *id = (struct slice){0};
    if (!is_given(value)) {
        return true;
    }
    if (!json_view_is_string(value) && !is_integer(value)) {
        return FAIL(error, ERROR_BAD_BODY, "id must be a string or an integer, got %.*s",
                    SLICE_SHOWN(value));
    }
    *id = json_text_of(value, &reader->id);
    return field_check_id(*id, error);
}

/* An id that the option displaces becomes a property, unless the properties already say so. */
static void drop_repeated_id(struct json_members *members) {
    struct json_member *id = members_find(members, SLICE("id"));
    const struct json_member *properties = members_find(members, SLICE("properties"));
    struct slice inner;
    if (id && properties && json_view_is_object(properties->value) &&
        json_view_find(properties->value, SLICE("id"), &inner)) {
        id->is_taken = slice_equal(inner, id->value);
    }
}

static bool take_id(struct json_point_reader *reader, struct slice *id, struct error *error) {
    struct slice name = reader->job->options->id_column;
    struct slice value = {0};
    if (name.size > 0) {
        value = json_take_named(reader, name);
        drop_repeated_id(&reader->members);
        if (value.size == 0) {
            return FAIL(error, ERROR_BAD_BODY, "the point has no \"%.*s\" to take its id from",
                        SLICE_SHOWN(name));
        }
    }
    for (const char *const *key = (const char *const[]){"id", "ID", "Id", NULL};
         *key && value.size == 0; key++) {
        value = members_take(&reader->members, slice_of(*key));
    }
    return read_id(reader, value, id, error);
}

/* *is_set says whether the object speaks of expiry at all, if only with a null. */
static bool take_expiry(struct json_point_reader *reader, int64_t *expires_at_ms, bool *is_set,
                        struct error *error) {
    struct slice ttl = members_take(&reader->members, SLICE("ttl"));
    struct slice time = members_take(&reader->members, SLICE("expires_at"));
    *is_set = ttl.size > 0 || time.size > 0;
    if (is_given(ttl) && is_given(time)) {
        return FAIL(error, ERROR_BAD_BODY, "give ttl or expires_at, not both");
    }
    if (is_given(ttl)) {
        return field_read_ttl(json_text_of(ttl, &reader->scratch), reader->job->options->now_ms,
                              expires_at_ms, error);
    }
    return !is_given(time) ||
           field_read_expires_at(json_text_of(time, &reader->scratch), expires_at_ms, error);
}

/* Comes last, since it takes every member that is left. */
static bool take_properties(struct json_point_reader *reader, struct slice *properties,
                            bool *is_null, struct error *error) {
    struct slice given = members_take(&reader->members, SLICE("properties"));
    *is_null = json_view_is_null(given);
    /* PHP writes an empty object as []. */
    if (*is_null || slice_is(given, "[]")) {
        given = (struct slice){0};
    }
    if (given.size > 0 && !json_view_is_object(given)) {
        return FAIL(error, ERROR_BAD_BODY, "properties must be a JSON object, got %.*s",
                    SLICE_SHOWN(given));
    }
    return members_merge_rest(&reader->members, given, &reader->properties, properties, error) &&
           field_check_properties_size(*properties, error);
}

enum row_outcome json_point_read(struct json_point_reader *reader, struct slice value,
                                 struct record *record, struct error *error) {
    *record = (struct record){0};
    if (!load(reader, value, error)) {
        return ROW_BAD;
    }
    enum row_outcome outcome = json_position_take(reader, &record->point, error);
    if (outcome != ROW_POINT) {
        return outcome;
    }
    bool unused;
    bool ok = take_id(reader, &record->id, error) &&
              take_expiry(reader, &record->expires_at_ms, &unused, error) &&
              take_properties(reader, &record->properties, &unused, error);
    return ok ? ROW_POINT : ROW_BAD;
}

bool json_point_read_patch(struct json_point_reader *reader, struct slice value, struct slice *id,
                           struct record_patch *patch, struct error *error) {
    *patch = (struct record_patch){0};
    return load(reader, value, error) && json_position_take_patch(reader, patch, error) &&
           read_id(reader, members_take(&reader->members, SLICE("id")), id, error) &&
           take_expiry(reader, &patch->expires_at_ms, &patch->sets_expiry, error) &&
           take_properties(reader, &patch->properties, &patch->clears_properties, error);
}
