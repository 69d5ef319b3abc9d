/* The routes that put, patch and delete one point or shape. */
#include "server/api/writes.h"

#include "proto/import/point_body.h"
#include "proto/json_text.h"
#include "server/api/conditions.h"
#include "server/api/handlers.h"
#include "server/core/ingest.h"

static void append_lines(struct buffer *out, const char *name, const struct buffer *lines) {
    if (lines->size == 0) {
        return;
    }
    buffer_printf(out, ",\"%s\":[", name);
    for (struct slice rest = buffer_slice(lines); rest.size > 0;) {
        json_text_append_string(out, slice_cut(&rest, '\n'));
        buffer_append_byte(out, rest.size > 0 ? ',' : ']');
    }
}

static void append_counts(struct buffer *out, const struct write *write, uint64_t skipped) {
    buffer_append_text(out, "{\"added\":");
    buffer_append_unsigned(out, write->result.added);
    buffer_append_text(out, ",\"updated\":");
    buffer_append_unsigned(out, write->result.updated);
    buffer_append_text(out, ",\"skipped\":");
    buffer_append_unsigned(out, skipped);
    if (write->batch.options.replaces) {
        buffer_append_text(out, ",\"removed\":");
        buffer_append_unsigned(out, write->result.removed);
    }
    if (write->result.has_time_field) {
        buffer_append_text(out, ",\"stale\":");
        buffer_append_unsigned(out, write->result.stale);
    }
}

enum step answer_with_counts(struct exchange *exchange, bool is_dry_run) {
    struct write *write = &exchange->write->write;
    const struct batch *batch = &write->batch;
    struct buffer *out = &exchange->call.reply.body;
    if (!write->has_succeeded) {
        return exchange_fail(exchange, &write->error);
    }
    if (write->result.etag != 0 && !is_dry_run) {
        conditions_add_etag(&exchange->call.reply, write->result.etag, FORMAT_JSON);
    }
    ingest_complete_report(write, &exchange->report);
    append_counts(out, write, exchange->report.skipped);
    if (exchange->id.size > 0 || (batch->point_count == 1 && !is_dry_run)) {
        buffer_append_text(out, ",\"id\":");
        json_text_append_string(out, exchange->id.size > 0
                                         ? buffer_slice(&exchange->id)
                                         : (struct slice){batch->first_id, batch->first_id_size});
    }
    buffer_append_text(out, is_dry_run ? ",\"dry_run\":true" : "");
    append_lines(out, "warnings", &exchange->report.warnings);
    append_lines(out, "notes", &exchange->report.notes);
    buffer_append_byte(out, '}');
    return exchange_answer(exchange, FORMAT_JSON);
}

enum step answer_written(struct exchange *exchange, struct thread_context *thread) {
    (void)thread;
    return answer_with_counts(exchange, false);
}

typedef bool body_reader(struct batch *batch, const struct point_body *body, struct buffer *storage,
                         struct error *error);

static bool read_whole_point(struct batch *batch, const struct point_body *body,
                             struct buffer *storage, struct error *error) {
    struct record record;
    if (!point_body_read(body, storage, &record, error)) {
        return false;
    }

    return batch_add_point(batch, &record, error);
}

static bool read_patch(struct batch *batch, const struct point_body *body, struct buffer *storage,
                       struct error *error) {
    struct record_patch patch;
    if (!point_body_read_patch(body, storage, &patch, error)) {
        return false;
    }
    return batch_set_patch(batch, body->id, &patch, error);
}

static enum step write_one_point(struct exchange *exchange, struct thread_context *thread,
                                 enum batch_kind kind, body_reader *read) {
    if (exchange_must_move(exchange, thread)) {
        return exchange->collection_kind == KIND_SHAPES ? exchange_pool_for_body(exchange)
                                                        : STEP_QUERY_POOL;
    }
    struct buffer storage = {0};
    struct slice body;
    struct error error;
    enum search_kind parameters = kind == BATCH_PATCH ? SEARCH_PATCH_POINT : SEARCH_NOTHING;
    if (!exchange_read_search(exchange, thread, parameters, SLICE(""), &error) ||
        !exchange_body(exchange, thread, &body, &error)) {
        return exchange_fail(exchange, &error);
    }
    struct batch *batch = exchange_begin_write(exchange, kind);
    batch->options.upserts = thread->search.values.upserts;
    if (!conditions_read(&exchange->call.request, &batch->options, &error)) {
        return exchange_fail(exchange, &error);
    }
    struct point_body point = {body, buffer_slice(&exchange->id), batch->now_ms, &exchange->report,
                               exchange->collection_kind == KIND_SHAPES};
    bool is_read = read(batch, &point, &storage, &error);
    buffer_free(&storage);
    if (!is_read) {
        return exchange_fail(exchange, &error);
    }
    return exchange_commit(exchange, answer_written);
}

enum step handle_put_point(struct exchange *exchange, struct thread_context *thread) {
    return write_one_point(exchange, thread, BATCH_PUT, read_whole_point);
}

enum step handle_patch_point(struct exchange *exchange, struct thread_context *thread) {
    return write_one_point(exchange, thread, BATCH_PATCH, read_patch);
}

static enum step answer_deleted(struct exchange *exchange, struct thread_context *thread) {
    (void)thread;
    const struct write *write = &exchange->write->write;
    struct buffer *out = &exchange->call.reply.body;
    if (!write->has_succeeded) {
        return exchange_fail(exchange, &write->error);
    }
    buffer_append_text(out, "{\"deleted\":1,\"id\":");
    json_text_append_string(out, buffer_slice(&exchange->id));
    buffer_append_byte(out, '}');
    return exchange_answer(exchange, FORMAT_JSON);
}

enum step handle_delete_point(struct exchange *exchange, struct thread_context *thread) {
    struct error error;
    if (!exchange_read_search(exchange, thread, SEARCH_NOTHING, SLICE(""), &error)) {
        return exchange_fail(exchange, &error);
    }
    struct batch *batch = exchange_begin_write(exchange, BATCH_DELETE);
    if (!conditions_read(&exchange->call.request, &batch->options, &error)) {
        return exchange_fail(exchange, &error);
    }
    buffer_append(&batch->payload.tail, buffer_slice(&exchange->id));
    return exchange_commit(exchange, answer_deleted);
}
