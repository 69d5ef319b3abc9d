#include "proto/import/point_body.h"

#include "index/names.h"
#include "proto/import/fields.h"
#include "proto/import/json/point.h"
#include "proto/json_text.h"

static bool compact_body(struct slice body, struct buffer *compact, struct error *error) {
    body = json_text_without_bom(body);
    if (slice_trim(body).size == 0) {
        return FAIL(error, ERROR_BAD_BODY, "the body is empty; expected a JSON object");
    }
    return json_point_check_size(body.size, error) &&
           json_text_compact(compact, body, TEXT_START, error);
}

static bool check_same_id(struct slice in_body, struct slice in_url, struct error *error) {
    if (in_body.size > 0 && !slice_equal(in_body, in_url)) {
        return FAIL(error, ERROR_BAD_BODY, "the body has id \"%.*s\", but the URL has \"%.*s\"",
                    SLICE_SHOWN(in_body), SLICE_SHOWN(in_url));
    }
    return true;
}

/* Moves the properties out of the reader's memory. */
static void keep(struct slice *properties, struct buffer *storage) {
    buffer_set(storage, *properties);
    *properties = buffer_slice(storage);
}

bool point_body_read(struct slice body, struct slice id, int64_t now_ms, struct buffer *storage,
                     struct record *record, struct error *error) {
    struct import_options options = {.is_from_url = true, .now_ms = now_ms};
    struct import_job job = {.options = &options};
    struct json_point_reader reader = {.job = &job};
    struct buffer compact = {0};
    bool ok = point_id_check(id, error) && compact_body(body, &compact, error) &&
              json_point_read(&reader, buffer_slice(&compact), record, error) == ROW_POINT &&
              check_same_id(record->id, id, error);
    if (ok) {
        record->id = id;
        keep(&record->properties, storage);
    }
    json_point_reader_free(&reader);
    buffer_free(&compact);
    return ok;
}

bool point_body_read_patch(struct slice body, struct slice id, int64_t now_ms,
                           struct buffer *storage, struct record_patch *patch,
                           struct error *error) {
    struct import_options options = {.is_from_url = true, .now_ms = now_ms};
    struct import_job job = {.options = &options};
    struct json_point_reader reader = {.job = &job};
    struct buffer compact = {0};
    struct slice id_in_body;
    bool ok = point_id_check(id, error) && compact_body(body, &compact, error) &&
              json_point_read_patch(&reader, buffer_slice(&compact), &id_in_body, patch, error) &&
              check_same_id(id_in_body, id, error);
    if (ok) {
        keep(&patch->properties, storage);
    }
    json_point_reader_free(&reader);
    buffer_free(&compact);
    return ok;
}
