#include "server/cli/upload.h"

#include <jansson.h>

#include "index/geo/zorder.h"
#include "proto/reply/points.h"
#include "server/cli/transfer.h"
#include "server/core/ingest.h"

enum { STATUS_OK = 200, STATUS_UNAUTHORIZED = 401, STATUS_SERVER_ERROR = 500 };

/* An export's form, which reads back the same. */
static bool accept_record(void *context, const struct record *record, struct error *error) {
    static const char EMPTY_ID[] = "\"id\":\"\",";
    struct upload *upload = context;
    struct buffer *out = &upload->body.tail;
    bool is_shape = record->shape.size > 0;
    struct points_writer writer = {FORMAT_NDJSON, .layout = {is_shape, .has_geometry = is_shape}};
    struct row row = {is_shape ? 0 : z_of_point(record->point), record->id, record->expires_at_ms,
                      record->properties, record->shape};
    buffer_append_byte(out, upload->record_count++ == 0 ? '[' : ',');
    size_t start = out->size;
    if (!points_writer_add(&writer, out, &row, (struct placement){0}, error)) {
        return false;
    }
    if (record->id.size == 0) { /* the daemon is to generate one */
        memset(out->data + start + 1, ' ', strlen(EMPTY_ID));
    }
    return spool_append(&upload->body, SLICE(""), error);
}

static void show_progress(void *context, double share) {
    const struct upload *upload = context;
    progress_bar_draw(upload->bar, share);
}

bool upload_add_file(struct upload *upload, const struct spool *input,
                     const struct import_options *options, struct import_report *report,
                     struct error *error) {
    struct import_sink sink = {
        .accept = accept_record, .progress = show_progress, .context = upload};
    return import_read(input, options, &sink, report, error);
}

static uint64_t count_in(const json_t *reply, const char *name) {
    return (uint64_t)json_integer_value(json_object_get(reply, name));
}

static void read_result(const json_t *reply, struct write_result *result,
                        struct import_report *report) {
    *result = (struct write_result){.added = count_in(reply, "added"),
                                    .updated = count_in(reply, "updated"),
                                    .removed = count_in(reply, "removed"),
                                    .stale = count_in(reply, "stale"),
                                    .has_time_field = json_object_get(reply, "stale") != NULL};
    const json_t *warnings = json_object_get(reply, "warnings");
    for (size_t at = 0; at < json_array_size(warnings); at++) {
        struct slice warning = slice_of(json_string_value(json_array_get(warnings, at)));
        if (ingest_warning_is_of_store(warning)) { /* the reader here has given the others */
            buffer_append(&report->warnings, warning);
            buffer_append_byte(&report->warnings, '\n');
        }
    }
}

static bool fail_refused(struct endpoint *endpoint, long status, const json_t *reply,
                         struct error *error) {
    const char *message =
        json_string_value(json_object_get(json_object_get(reply, "error"), "message"));
    if (message && status == STATUS_UNAUTHORIZED) {
        return FAIL(error, ERROR_UNAUTHORIZED,
                    "%s; give its write token by --token-file or ZGEO_TOKEN",
                    endpoint->token.size > 0 ? "the daemon refuses this token"
                                             : "the daemon needs a token");
    }
    if (message) {
        return FAIL(error, ERROR_INTERNAL, "the daemon answers %ld: %s", status, message);
    }
    return FAIL(error, ERROR_INTERNAL, "%s answers %ld, and not as zgeo does; %s",
                endpoint_name(endpoint), status,
                status >= STATUS_SERVER_ERROR
                    ? "if that is a proxy, all of the data or none may have been stored"
                    : "check the URL, and the limits of any proxy");
}

static bool read_reply(struct transfer *transfer, struct write_result *result,
                       struct import_report *report, struct error *error) {
    json_t *reply = json_loadb(buffer_text(&transfer->reply), transfer->reply.size, 0, NULL);
    bool is_done =
        transfer->status == STATUS_OK && json_is_integer(json_object_get(reply, "added"));
    if (is_done) {
        read_result(reply, result, report);
    } else {
        fail_refused(transfer->endpoint, transfer->status, reply, error);
    }
    json_decref(reply);
    return is_done;
}

bool upload_send(struct upload *upload, const char *collection,
                 const struct import_options *options, struct write_result *result,
                 struct import_report *report, struct error *error) {
    struct buffer target = {0};
    buffer_printf(&target, "/v1/%s/%s?format=json%s%s", collection,
                  options->holds_shapes ? "shapes" : "points", options->replaces ? "&replace" : "",
                  options->is_dry_run ? "&dry_run" : "");
    buffer_append_text(&upload->body.tail, upload->record_count > 0 ? "]" : "[]");
    struct transfer transfer = {&upload->endpoint, target.data, &upload->body, .bar = upload->bar};
    bool ok = transfer_run(&transfer, error) && read_reply(&transfer, result, report, error);
    buffer_free(&transfer.reply);
    buffer_free(&target);
    return ok;
}

void upload_free(struct upload *upload) {
    spool_free(&upload->body);
    endpoint_free(&upload->endpoint);
}
