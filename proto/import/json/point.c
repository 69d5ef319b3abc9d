#include "proto/import/json/point.h"

#include <stdlib.h>

#include "proto/import/fields.h"
#include "proto/import/json/geometry.h"
#include "proto/import/json/position.h"
#include "proto/import/json/shape.h"

void json_point_reader_free(struct json_point_reader *reader) {
    free(reader->members.items);
    buffer_free(&reader->id);
    buffer_free(&reader->properties);
    buffer_free(&reader->scratch);
    buffer_free(&reader->axis_keys[AXIS_LAT]);
    buffer_free(&reader->axis_keys[AXIS_LON]);

    buffer_free(&reader->lon_text);
    buffer_free(&reader->path);
}

bool json_point_fail_too_large(const struct import_job *job, struct error *error) {
    return FAIL(error, ERROR_TOO_LARGE, "a %s must be at most %zu bytes of JSON", job_noun(job),
                json_record_max_bytes(job));
}

static bool is_given(struct slice value) {
    return value.size > 0 && !json_view_is_null(value);
}

static bool take_id(struct json_point_reader *reader, struct slice *id, struct error *error) {
    struct json_members *members = &reader->members;
    struct slice name = reader->job->options->id_column;
    struct slice value = {0};
    if (name.size > 0) {
        value = json_take_named(reader, name);
        if (value.size == 0) {
            return FAIL(error, ERROR_BAD_BODY, "the %s has no \"%.*s\" to take its id from",
                        job_noun(reader->job), SLICE_SHOWN(name));
        }
        /* An id that the option displaces becomes a property, unless it already is one. */
        if (slice_equal(members_peek(members, SLICE("id")),
                        json_value_in(members_peek(members, SLICE("properties")), SLICE("id")))) {
            members_take(members, SLICE("id"));
        }
    }
    const struct slice keys[] = {SLICE("id"), SLICE("ID"), SLICE("Id")};
    for (size_t at = 0; at < (reader->job->yields_patches ? 1 : 3) && value.size == 0; at++) {
        value = members_take(members, keys[at]);
    }
    if (!is_given(value)) {
        return job_check_missing_id(reader->job, error);
    }
    *id = json_text_of(value, &reader->id);
    return json_view_is_string(json_untagged(value))
               ? field_check_id(*id, error)
               : field_read_numeric_id(id, &reader->id, error);
}

/* *is_set says whether the object speaks of expiry at all, if only with a null. */
static bool take_expiry(struct json_point_reader *reader, int64_t *expires_at_ms, bool *is_set,
                        struct error *error) {
    if (reader->job->options->holds_centres) {
        return true;
    }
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
    if (is_given(time)) {
        return field_read_expires_at(json_text_of(time, &reader->scratch), expires_at_ms, error);
    }
    return true;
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

static bool take_rest(struct json_point_reader *reader, struct import_row *row,
                      struct error *error) {
    struct record_patch *values = &row->values;
    return take_id(reader, &row->id, error) &&
           take_expiry(reader, &values->expires_at_ms, &values->sets_expiry, error) &&
           take_properties(reader, &values->properties, &values->clears_properties, error);
}

static enum row_outcome read_shape(struct json_point_reader *reader, struct import_row *row,
                                   struct error *error) {
    struct shape_source source = json_shape_take(reader);
    enum row_outcome outcome =
        source.geometry.size > 0 ? ROW_POINT : json_position_take(reader, &row->values, error);
    if (outcome == ROW_NO_COORDINATES) {
        error_set(error, ERROR_BAD_BODY, "the shape has no geometry, and no lat and lon");
    }
    if (outcome != ROW_POINT || !take_rest(reader, row, error)) {
        return outcome != ROW_POINT ? outcome : ROW_BAD;
    }
    outcome = shape_complete_row(reader->job, &source, reader->line, &row->values, error);
    if (outcome != ROW_POINT) {
        json_shape_name_in_error(row, error);
    }
    return outcome;
}

static enum row_outcome fail_not_object(const struct import_job *job, struct slice value,
                                        struct error *error) {
    error_set(error, ERROR_BAD_BODY, "a %s must be a JSON object such as %s, got %.*s%s",
              job_noun(job),
              job->options->holds_shapes ? "a GeoJSON Feature" : "{\"lat\":48.86,\"lon\":2.29}",
              SLICE_SHOWN(value),
              json_view_is_array(value) ? "; give the values keys, or export the rows as CSV" : "");
    return ROW_BAD;
}

enum row_outcome json_point_read(struct json_point_reader *reader, struct slice value,
                                 struct import_row *row, struct error *error) {
    *row = (struct import_row){0};
    if (!json_view_is_object(value)) {
        return fail_not_object(reader->job, value, error);
    }
    reader->object = value;
    members_load(&reader->members, value);
    if (reader->job->options->holds_shapes) {
        return read_shape(reader, row, error);
    }
    enum row_outcome outcome = json_position_take(reader, &row->values, error);
    if (outcome == ROW_NOT_A_POINT) {
        job_suggest_shapes(reader->job, error);
    }
    return outcome == ROW_POINT && !take_rest(reader, row, error) ? ROW_BAD : outcome;
}

void json_point_salvage(struct json_point_reader *reader, struct slice value,
                        struct import_row *row) {
    *row = (struct import_row){0};
    if (!json_view_is_object(value)) {
        return;
    }
    struct json_members *members = &reader->members;
    members_load(members, value);
    if (json_type_is(members_peek(members, SLICE("type")), "Feature")) {
        members_take(members, SLICE("type"));
        members_take(members, SLICE("geometry"));
    }
    members_take(members, SLICE("lat"));
    members_take(members, SLICE("lon"));
    struct error ignored;
    bool is_null;
    if (!take_id(reader, &row->id, &ignored)) {
        row->id = (struct slice){0};
    }
    if (!take_properties(reader, &row->values.properties, &is_null, &ignored)) {
        row->values.properties = (struct slice){0};
    }
}
