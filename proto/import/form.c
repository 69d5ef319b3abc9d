#include "proto/import/form.h"

#include "base/json_view.h"
#include "proto/import/table/types.h"
#include "proto/import/text/window.h"
#include "proto/request/url.h"

bool form_is_likely(struct slice text) {
    text = slice_trim(text);
    for (size_t at = 0; at < text.size; at++) {
        if (text.data[at] == '=') {
            return at > 0 && line_size(text) == text.size;
        }
        if (strchr("{[\"',;| \t\r\n", text.data[at])) {
            return false;
        }
    }
    return false;
}

static bool append_field(void *context, struct slice name, struct slice value,
                         struct error *error) {
    struct buffer *json = context;
    struct type_evidence evidence = {0};
    if (!slice_is(name, "id")) {
        type_observe(&evidence, value);
    }
    enum column_type type = type_decide(&evidence, COMMA_UNKNOWN, '&', &(bool){false});
    if (type_is_absent(type, value)) {
        return true;
    }
    buffer_append_text(json, json->size > 1 ? "," : "");
    json_text_append_string(json, name);
    buffer_append_byte(json, ':');
    if (json_view_is_object(value) &&
        (slice_is(name, "properties") || slice_is(name, "geometry"))) {
        return json_text_compact(json, value, TEXT_START, error);
    }
    type_append(json, type, value);
    return true;
}

bool form_to_json(struct buffer *out, struct slice form, struct error *error) {
    struct buffer json = {0};
    struct buffer scratch = {0};
    buffer_append_byte(&json, '{');
    bool ok = url_each_pair(slice_trim(form), &scratch, append_field, &json, error);
    buffer_append_byte(&json, '}');
    /* This refuses a field that is given twice. */
    if (!ok || !json_text_compact(out, buffer_slice(&json), TEXT_START, error)) {
        error->code = ERROR_BAD_BODY;
        error_prefix(error, "the form cannot be read as a point: ");
        ok = false;
    }
    buffer_free(&json);
    buffer_free(&scratch);
    return ok;
}
