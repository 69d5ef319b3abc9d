#include "proto/request/collection_settings.h"

#include "base/json_view.h"
#include "proto/json_text.h"
#include "proto/request/search.h"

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

static bool read_members(struct slice object, struct buffer *indexed_fields, bool *is_given,
                         struct error *error) {
    if (!json_view_is_object(object)) {
        return FAIL(error, ERROR_BAD_BODY,
                    "the body must be a JSON object of settings; points go to /points");
    }
    struct slice key;
    struct slice value;
    for (struct json_items items = json_view_items(object);
         json_view_next_member(&items, &key, &value);) {
        if (slice_is(key, "indexed_fields")) {
            *is_given = true;
            if (!read_indexed_fields(value, indexed_fields, error)) {
                return false;
            }
        } else if (!slice_is(key, "name") && !slice_is(key, "count")) { /* as GET returns them */
            return FAIL(error, ERROR_BAD_BODY,
                        "unknown setting \"%.*s\"; a collection takes indexed_fields",
                        SLICE_SHOWN(key));
        }
    }
    return true;
}

bool collection_settings_read(struct slice body, struct buffer *indexed_fields, bool *is_given,
                              struct error *error) {
    *is_given = false;
    if (slice_trim(body).size == 0) {
        return true;
    }
    struct buffer compact = {0};
    bool is_read = json_text_compact(&compact, json_text_without_bom(body), TEXT_START, error);
    if (is_read) {
        is_read = read_members(buffer_slice(&compact), indexed_fields, is_given, error);
    }
    buffer_free(&compact);
    return is_read;
}
