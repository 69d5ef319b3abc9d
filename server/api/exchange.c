#include "server/api/exchange.h"

#include <inttypes.h>

#include "base/clock.h"
#include "base/memory.h"
#include "proto/json_text.h"
#include "proto/reply/problem.h"
#include "server/api/misplaced_upload.h"
#include "server/common/log.h"
#include "server/core/batch/batch_query.h"
#include "server/core/event_stream.h"
#include "server/core/export.h"
#include "server/run/pool.h"

static void discard_file(struct exchange *exchange, struct spool *spool) {
    if (spool->has_file) {
        pool_discard(exchange->server->query_pool, spool);
    }
}

void exchange_reset(struct exchange *exchange) {
    discard_file(exchange, &exchange->call.request.body);
    if (exchange->batch_share) {
        exchange->call.request.body.share = NULL;
        disk_share_release(exchange->batch_share);
    }
    discard_file(exchange, &exchange->call.reply.file);
    reply_reset(&exchange->call.reply);
    if (exchange->write) {
        discard_file(exchange, &exchange->write->write.batch.payload);
        batch_free(&exchange->write->write.batch);
        import_report_free(&exchange->report);
        warnings_free(&exchange->warnings);
        warnings_free(&exchange->warnings_if_no_match);
        free(exchange->write);
    }
    if (exchange->export) {
        export_free(exchange->export);
        free(exchange->export);
    }
    if (exchange->event_stream) {
        event_stream_free(exchange->event_stream);
        free(exchange->event_stream);
    }
    if (exchange->batch_query) {
        batch_query_close(exchange->batch_query);
    }
    buffer_free(&exchange->decoding.query_string);
    buffer_free(&exchange->decoding.charset);
    exchange->id.size = 0;
    memset(&exchange->route, 0, sizeof *exchange - offsetof(struct exchange, route));
}

void exchange_free(struct exchange *exchange) {
    exchange_reset(exchange);
    request_free(&exchange->call.request);
    reply_free(&exchange->call.reply);
    buffer_free(&exchange->id);
}

static void log_cut_short(const struct exchange *exchange, const struct error *error) {
    if (!atomic_load(&exchange->call.is_cancelled) || atomic_load(&exchange->server->is_stopping)) {
        log_line(LOG_LEVEL_WARNING, "a streamed reply was cut short: %s", error->message);
    }
}

static enum step break_off(struct exchange *exchange, struct thread_context *thread) {
    (void)thread;
    exchange->call.reply.is_broken = true;
    return STEP_REPLY;
}

enum step exchange_break_off_after_piece(struct exchange *exchange, const struct error *error) {
    log_cut_short(exchange, error);
    exchange->next_handler = break_off;
    return STEP_REPLY;
}

enum step exchange_fail_in_last_line(struct exchange *exchange, const struct error *error) {
    problem_append(&exchange->call.reply.body, error);
    buffer_append_byte(&exchange->call.reply.body, '\n');
    return exchange_break_off_after_piece(exchange, error);
}

void exchange_add_seq_header(struct exchange *exchange, uint64_t seq) {
    buffer_printf(&exchange->call.reply.headers, "Zgeo-Seq: %" PRIu64 "\r\n", seq);
}

enum step exchange_fail(struct exchange *exchange, const struct error *error) {
    struct reply *reply = &exchange->call.reply;
    if (reply->has_begun) {
        log_cut_short(exchange, error);
        return break_off(exchange, NULL);
    }
    if (problem_status(error->code) == 500) {
        log_line(LOG_LEVEL_ERROR, "%s", error->message);
    }
    discard_file(exchange, &reply->file);
    reply->has_more = false;
    reply->body.size = 0;
    reply->headers.size = exchange->shared_header_bytes;
    exchange->indent_depth = 0;
    struct error explained = *error;
    misplaced_upload_explain(exchange, &explained);
    problem_append(&reply->body, &explained);
    exchange_answer(exchange, FORMAT_JSON);
    reply->status = problem_status(error->code);
    if (reply->status == 503) {
        reply_add_header(reply, "Retry-After", SLICE("1"));
    } else if (reply->status == 401) {
        reply_add_header(reply, "WWW-Authenticate", SLICE("Bearer"));
    }
    return STEP_REPLY;
}

enum step exchange_answer(struct exchange *exchange, enum format format) {
    struct reply *reply = &exchange->call.reply;
    reply->status = 200;
    reply->media_type = format_media_type(format);
    if (format_is_json(format) && exchange->is_pretty) {
        struct buffer indented = {0};
        json_text_indent(&indented, buffer_slice(&reply->body), &exchange->indent_depth);
        buffer_free(&reply->body);
        reply->body = indented;
    }
    if (format_is_json(format) && !reply->has_more) {
        buffer_append_byte(&reply->body, '\n');
    }
    return STEP_REPLY;
}

bool exchange_body(const struct exchange *exchange, struct thread_context *thread,
                   struct slice *body, struct error *error) {
    const struct spool *spool = &exchange->call.request.body;
    struct spool_reader reader = spool_reader_at(spool, 0, spool_size(spool));
    bool is_read = spool_read(&reader, spool_size(spool), body, error);
    if (reader.window.data) {
        buffer_free(&thread->scratch);
        thread->scratch = reader.window;
    }
    return is_read;
}

struct search_input exchange_search_input(const struct exchange *exchange, enum search_kind kind) {
    return (struct search_input){.kind = kind,
                                 .collection = exchange->collection,
                                 .query_string = exchange->query_string,
                                 .accept = request_header(&exchange->call.request, HEADER_ACCEPT),
                                 .collection_kind = exchange->collection_kind};
}

bool exchange_read_search(struct exchange *exchange, struct thread_context *thread,
                          enum search_kind kind, struct slice body, struct error *error) {
    struct search_input input = exchange_search_input(exchange, kind);
    input.body = body;
    bool is_read = search_read(&thread->search, &input, error);
    exchange->is_pretty = thread->search.values.is_pretty;
    return is_read;
}

struct batch *exchange_begin_write(struct exchange *exchange, enum batch_kind kind) {
    exchange->write = memory_new(1, sizeof *exchange->write);
    exchange->call.reply.reports_write = true;
    struct batch *batch = &exchange->write->write.batch;
    batch_init(batch, kind, exchange->collection, clock_unix_ms(),
               store_directory(exchange->server->store));
    batch_set_row_kind(batch, exchange->collection_kind);
    return batch;
}
