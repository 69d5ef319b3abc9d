/* The routes that ask one query for each point of a file. */
#include "server/api/body.h"
#include "server/api/handlers.h"
#include "server/api/query_context.h"
#include "server/core/batch/batch_query.h"

static enum step write_next_piece(struct exchange *exchange, struct thread_context *thread) {
    struct batch_query *batch = exchange->batch_query;
    struct reply *reply = &exchange->call.reply;
    enum batch_progress progress;
    struct error error;
    bool is_made = batch_query_next(batch, thread, &reply->body, &progress, &error);
    exchange->rows_read = batch_query_rows_read(batch);
    enum format format = batch_query_values(batch)->format;
    if (!is_made && reply->has_begun && format == FORMAT_NDJSON) {
        buffer_append_text(&reply->body, batch_query_is_mid_answer(batch) ? "\n" : "");
        return exchange_fail_in_last_line(exchange, &error);
    }
    if (!is_made) {
        return exchange_fail(exchange, &error);
    }
    if (reply->body.size == 0 && progress != BATCH_HAS_ENDED) {
        return progress == BATCH_MUST_WAIT ? STEP_AWAIT_BATCH : STEP_QUERY_POOL;
    }
    if (!reply->has_begun) {
        query_context_add_format_headers(reply, format, batch_query_warnings(batch));
    }
    reply->has_more = progress != BATCH_HAS_ENDED;
    return exchange_answer(exchange, format);
}

static enum step read_centres(struct exchange *exchange, struct thread_context *thread) {
    (void)thread;
    struct spool *body = &exchange->call.request.body;
    struct error error;
    bool is_read = batch_query_read(exchange->batch_query, body, body_charset(exchange), &error);
    spool_free(body);
    if (!is_read) {
        return exchange_fail(exchange, &error);
    }
    exchange->next_handler = write_next_piece;
    return STEP_AWAIT_BATCH;
}

/* The batch is made on the event loop, which is where the call may be cancelled. */
static enum step handle_batch(struct exchange *exchange, struct thread_context *thread,
                              enum search_kind kind) {
    if (thread->is_event_loop) {
        exchange->batch_query = batch_query_new(exchange->server, exchange->batch_share);
        return STEP_QUERY_POOL;
    }
    struct search_input input = exchange_search_input(exchange, kind);
    struct error error;
    if (!batch_query_prepare(exchange->batch_query, &input, thread, &error)) {
        return exchange_fail(exchange, &error);
    }
    exchange->is_pretty = batch_query_values(exchange->batch_query)->is_pretty;
    exchange->next_handler = read_centres;
    if (exchange->call.request.body.has_file || body_is_gzip_file(exchange)) {
        return STEP_CENTRES_POOL;
    }
    return read_centres(exchange, thread);
}

enum step handle_nearest_batch(struct exchange *exchange, struct thread_context *thread) {
    return handle_batch(exchange, thread, SEARCH_NEAREST);
}

enum step handle_radius_batch(struct exchange *exchange, struct thread_context *thread) {
    return handle_batch(exchange, thread, SEARCH_RADIUS);
}

enum step handle_count_batch(struct exchange *exchange, struct thread_context *thread) {
    return handle_batch(exchange, thread, SEARCH_COUNT);
}

enum step handle_containing_batch(struct exchange *exchange, struct thread_context *thread) {
    return handle_batch(exchange, thread, SEARCH_CONTAINING);
}
