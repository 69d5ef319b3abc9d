#include "proto/import/point_body.h"

#include "index/names.h"
#include "proto/geometry/reader.h"
#include "proto/import/form.h"
#include "proto/import/json/geometry.h"
#include "proto/import/json/point.h"
#include "proto/import/shape.h"
#include "proto/json_text.h"

static bool compact_body(const struct import_job *job, struct slice body, struct buffer *compact,
                         struct error *error) {
    body = json_text_without_bom(body);
    if (slice_trim(body).size == 0) {
        return FAIL(error, ERROR_BAD_BODY, "the body is empty; expected a JSON object");
    }
    if (body.size > json_record_max_bytes(job)) {
        return json_point_fail_too_large(job, error);
    }
    if (job->options->holds_shapes && wkt_is_likely(body)) {
        buffer_append_text(compact, "{\"geometry\":");
        json_text_append_string(compact, body);
        buffer_append_byte(compact, '}');
        return true;
    }
    if (form_is_likely(body)) {
        return form_to_json(compact, body, error);
    }
    return (body.size <= JSON_POINT_MAX_BYTES || json_text_check_counts(body, "the body", error)) &&
           json_text_compact(compact, body, TEXT_START, error);
}

/* Drawing tools save even one shape as a FeatureCollection. */
static bool unwrap_feature(const struct import_job *job, struct slice *record,
                           struct error *error) {
    if (!job->options->holds_shapes ||
        !json_type_is(json_value_in(*record, SLICE("type")), "FeatureCollection")) {
        return true;
    }
    struct slice features = json_value_in(*record, SLICE("features"));
    *record = json_value_in(features, SLICE("0"));
    if (record->size == 0 || json_value_in(features, SLICE("1")).size > 0) {
        return FAIL(error, ERROR_BAD_BODY,
                    "this URL takes one shape, so a FeatureCollection must have one feature; send "
                    "others to /shapes, without an id");
    }
    return true;
}

static bool check_same_id(struct slice in_body, struct slice in_url, struct error *error) {
    if (in_body.size > 0 && !slice_equal(in_body, in_url)) {
        return FAIL(error, ERROR_BAD_BODY, "the body has id \"%.*s\", but the URL has \"%.*s\"",
                    SLICE_SHOWN(in_body), SLICE_SHOWN(in_url));
    }
    return true;
}

static bool read_row(const struct point_body *body, struct json_point_reader *reader,
                     struct buffer *compact, struct import_row *row, struct error *error) {
    if (!point_id_check(body->id, error) ||
        !compact_body(reader->job, body->text, compact, error)) {
        return false;
    }
    struct slice record = buffer_slice(compact);
    return unwrap_feature(reader->job, &record, error) &&
           json_point_read(reader, record, row, error) == ROW_POINT &&
           check_same_id(row->id, body->id, error);
}

/* Out of the reader's memory. */
static void keep(struct record_patch *values, struct buffer *storage) {
    buffer_set(storage, values->shape);
    buffer_append(storage, values->properties);
    values->properties = slice_after(buffer_slice(storage), values->shape.size);
    values->shape = slice_head(buffer_slice(storage), values->shape.size);
}

static bool read_body(const struct point_body *body, bool is_patch, struct buffer *storage,
                      struct record_patch *values, struct error *error) {
    struct import_options options = {
        .holds_shapes = body->is_shape, .is_from_url = true, .now_ms = body->now_ms};
    struct import_job job = {
        .options = &options, .report = body->report, .yields_patches = is_patch};
    struct json_point_reader reader = {.job = &job, .line = 1};
    struct buffer compact = {0};
    struct import_row row;
    bool ok = read_row(body, &reader, &compact, &row, error);
    if (ok) {
        *values = row.values;
        keep(values, storage);
    }
    if (ok && body->report && row_is_at_null_island(values)) {
        job_warn(&job, "the point is " NULL_ISLAND_WARNING);
    }
    ok = ok && (!body->report || !body->is_shape || shape_finish_job(&job, error));
    json_point_reader_free(&reader);
    job_free(&job);
    buffer_free(&compact);
    return ok;
}

bool point_body_read(const struct point_body *body, struct buffer *storage, struct record *record,
                     struct error *error) {
    struct record_patch values;
    if (!read_body(body, false, storage, &values, error)) {
        return false;
    }
    *record = (struct record){body->id, values.point, values.expires_at_ms, values.properties,
                              values.shape};
    return true;
}

bool point_body_read_patch(const struct point_body *body, struct buffer *storage,
                           struct record_patch *patch, struct error *error) {
    return read_body(body, true, storage, patch, error);
}
