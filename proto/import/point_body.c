#include "proto/import/point_body.h"

#include "index/names.h"
#include "proto/import/form.h"
#include "proto/import/json/point.h"
#include "proto/json_text.h"

static bool compact_body(struct slice body, struct buffer *compact, struct error *error) {
    body = json_text_without_bom(body);
    if (slice_trim(body).size == 0) {
        return FAIL(error, ERROR_BAD_BODY, "the body is empty; expected a JSON object");
    }
    if (body.size > JSON_POINT_MAX_BYTES) {
        return json_point_fail_too_large(error);
    }
    if (form_is_likely(body)) {
        return form_to_json(compact, body, error);
    }
    return json_text_compact(compact, body, TEXT_START, error);
}

static bool check_same_id(struct slice in_body, struct slice in_url, struct error *error) {
    if (in_body.size > 0 && !slice_equal(in_body, in_url)) {
        return FAIL(error, ERROR_BAD_BODY, "the body has id \"%.*s\", but the URL has \"%.*s\"",
                    SLICE_SHOWN(in_body), SLICE_SHOWN(in_url));
    }
    return true;
}

static bool read_body(const struct point_body *body, bool is_patch, struct buffer *storage,
                      struct record_patch *values, struct error *error) {
    struct import_options options = {.is_from_url = true, .now_ms = body->now_ms};
    struct import_job job = {
        .options = &options, .report = body->report, .yields_patches = is_patch};
    struct json_point_reader reader = {.job = &job};
    struct buffer compact = {0};
    struct import_row row;
    bool ok = point_id_check(body->id, error) && compact_body(body->text, &compact, error) &&
              json_point_read(&reader, buffer_slice(&compact), &row, error) == ROW_POINT &&
              check_same_id(row.id, body->id, error);
    if (ok) {
        *values = row.values;
        buffer_set(storage, values->properties); /* out of the reader's memory */
        values->properties = buffer_slice(storage);
        if (body->report && row_is_at_null_island(values)) {
            job_warn(&job, "the point is " NULL_ISLAND_WARNING);
        }
    }
    json_point_reader_free(&reader);
    buffer_free(&compact);
    return ok;
}

bool point_body_read(const struct point_body *body, struct buffer *storage, struct record *record,
                     struct error *error) {
    struct record_patch values;
    if (!read_body(body, false, storage, &values, error)) {
        return false;
    }
    *record = (struct record){body->id, values.point, values.expires_at_ms, values.properties};
    return true;
}

bool point_body_read_patch(const struct point_body *body, struct buffer *storage,
                           struct record_patch *patch, struct error *error) {
    return read_body(body, true, storage, patch, error);
}
