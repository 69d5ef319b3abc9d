#include "proto/request/collection_settings.h"

#include "base/json_view.h"
#include "base/memory.h"
#include "proto/json_text.h"
#include "proto/request/search.h"

enum { TIME_FIELD_MAX_BYTES = 1024 };

void collection_settings_free(struct collection_settings *settings) {
    buffer_free(&settings->indexed_fields);
    buffer_free(&settings->time_field);
}

static bool read_time_field(struct slice value, struct collection_settings *settings,
                            struct error *error) {
    if (json_view_is_null(value)) {
        return true;
    }
    struct slice name = json_view_is_string(value) ? json_view_inside(value) : SLICE("");
    if (name.size == 0 || name.size > TIME_FIELD_MAX_BYTES) {
        return FAIL(error, ERROR_BAD_BODY,
                    "time_field must be a property's name of up to %d bytes, or null for none, got "
                    "%.*s",
                    TIME_FIELD_MAX_BYTES, SLICE_SHOWN(value));
    }
    if (slice_starts_with(name, SLICE("properties."))) {
        warnings_add(settings->warnings,
                     "time_field %.*s is looked for inside the properties; leave out "
                     "\"properties.\"",
                     SLICE_SHOWN(value));
    }
    buffer_set(&settings->time_field, name);
    return true;
}

static bool read_indexed_fields(struct slice value, struct buffer *out, struct error *error) {
    if (json_view_is_null(value)) {
        return true;
    }
    bool is_valid = json_view_is_array(value);
    struct json_items items = json_view_items(value);
    struct slice name;
    for (size_t count = 0; is_valid && json_view_next_element(&items, &name); count++) {
        is_valid = json_view_is_string(name) && count < FIELDS_MAX;
    }
    buffer_append(out, value);
    if (!is_valid) {
        return FAIL(error, ERROR_BAD_BODY,
                    "indexed_fields must be a list of up to %d names, or null for all, got %.*s",
                    FIELDS_MAX, SLICE_SHOWN(value));
    }
    return true;
}

static bool read_kind(struct slice value, enum collection_kind *kind, struct error *error) {
    *kind = slice_is(value, "\"points\"")   ? KIND_POINTS
            : slice_is(value, "\"shapes\"") ? KIND_SHAPES
                                            : KIND_UNSET;
    if (*kind == KIND_UNSET && !json_view_is_null(value)) {
        return FAIL(error, ERROR_BAD_BODY, "kind must be \"points\" or \"shapes\", got %.*s",
                    SLICE_SHOWN(value));
    }
    return true;
}

static bool is_only_described(struct slice key) {
    static const char *const MEMBERS[] = {"count", "bbox", "has_more_fields", "warnings"};
    for (size_t at = 0; at < COUNT_OF(MEMBERS); at++) {
        if (slice_is(key, MEMBERS[at])) {
            return true;
        }
    }
    return false;
}

/* The reply of GET can be sent back, so its members are taken too. */
static bool read_member(struct slice key, struct slice value, struct collection_settings *settings,
                        struct error *error) {
    if (slice_is(key, "indexed_fields")) {
        settings->has_indexed_fields = true;
        return read_indexed_fields(value, &settings->indexed_fields, error);
    }
    if (slice_is(key, "time_field")) {
        settings->has_time_field = true;
        return read_time_field(value, settings, error);
    }
    if (slice_is(key, "name")) {
        if (!json_view_is_null(value) && !slice_equal(json_view_inside(value), settings->name)) {
            warnings_add(settings->warnings,
                         "name %.*s was ignored: the collection is still %.*s. To rename one, "
                         "export it, import it under the new name and drop it",
                         SLICE_SHOWN(value), SLICE_SHOWN(settings->name));
        }
        return true;
    }
    if (slice_is(key, "kind")) {
        return read_kind(value, &settings->kind, error);
    }
    /* A list as `fields` is a slip for indexed_fields. */
    if (!is_only_described(key) && !(slice_is(key, "fields") && json_view_is_object(value))) {
        return FAIL(
            error, ERROR_BAD_BODY,
            "unknown setting \"%.*s\"; a collection takes kind, indexed_fields and time_field",
            SLICE_SHOWN(key));
    }
    return true;
}

static bool read_members(struct slice object, struct collection_settings *settings,
                         struct error *error) {
    if (!json_view_is_object(object)) {
        return FAIL(error, ERROR_BAD_BODY, "the body must be a JSON object of settings");
    }
    struct slice key;
    struct slice value;
    for (struct json_items items = json_view_items(object);
         json_view_next_member(&items, &key, &value);) {
        if (!read_member(key, value, settings, error)) {
            return false;
        }
    }
    return true;
}

bool collection_settings_read(struct slice body, struct collection_settings *settings,
                              struct error *error) {
    if (slice_trim(body).size == 0) {
        return true;
    }
    struct buffer compact = {0};
    bool is_read = json_text_compact(&compact, json_text_without_bom(body), TEXT_START, error);
    if (is_read) {
        is_read = read_members(buffer_slice(&compact), settings, error);
    }
    buffer_free(&compact);
    if (!is_read && !settings->has_indexed_fields && !settings->has_time_field) {
        struct error cause = *error;
        error_set(error, cause.code, "%s; points go to /v1/%.*s/points", cause.message,
                  SLICE_SHOWN(settings->name));
    }
    return is_read;
}
