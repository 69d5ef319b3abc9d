#include "server/api/query_context.h"

#include "base/clock.h"
#include "proto/request/url.h"
#include "server/api/compression.h"

/* About half a millisecond. */
enum { EVENT_LOOP_WORK = 30000 };

enum { INDENTED_BYTES_PER_WORK = 2 };

enum step query_context_run(struct exchange *exchange, struct thread_context *thread,
                            enum search_kind kind, bool (*answer)(struct query_context *context)) {
    if (exchange_must_move(exchange, thread)) {
        return exchange_pool_for_body(exchange);
    }
    struct slice body = {0};
    struct error error;
    if (search_takes_body(kind) && !exchange_body(exchange, thread, &body, &error)) {
        return exchange_fail(exchange, &error);
    }
    if (!exchange_read_search(exchange, thread, kind, body, &error)) {
        return exchange_fail(exchange, &error);
    }
    return query_context_answer(exchange, thread, &thread->search, answer);
}

/* A 304 has the ETag and the Vary of the reply that it stands for, which depend on its size. */
static void answer_unchanged(struct exchange *exchange) {
    struct reply *reply = &exchange->call.reply;
    compression_choose(exchange);
    reply->status = 304;
    reply->media_type = NULL;
    reply->body.size = 0;
}

enum step query_context_answer(struct exchange *exchange, struct thread_context *thread,
                               struct search *search,
                               bool (*answer)(struct query_context *context)) {
    struct query_context context; /* not zeroed: the error is large */
    context.exchange = exchange;
    context.thread = thread;
    context.search = search;
    context.now_ms = clock_unix_ms();
    context.must_move = false;
    context.is_unchanged = false;
    context.media_type = NULL;
    context.work_left = EVENT_LOOP_WORK;
    struct reply *reply = &exchange->call.reply;
    size_t header_bytes = reply->headers.size;
    snapshot_begin(thread->snapshot);
    bool is_answered = answer(&context);
    if (is_answered && exchange->is_pretty) {
        is_answered = query_context_spend(&context, reply->body.size / INDENTED_BYTES_PER_WORK);
    }
    if (snapshot_end(thread->snapshot, &context.error) && is_answered) {
        if (search_negotiates_format(search->values.kind)) {
            query_context_add_format_headers(reply, search->values.format, &search->warnings);
        }
        if (context.media_type) {
            reply->status = reply->body.size > 0 ? 200 : 204;
            reply->media_type = reply->body.size > 0 ? context.media_type : NULL;
        } else {
            exchange_answer(exchange, search->values.format);
        }
        if (context.is_unchanged) {
            answer_unchanged(exchange);
        }
        return STEP_REPLY;
    }
    if (context.must_move) {
        reply->body.size = 0;
        reply->headers.size = header_bytes;
        return STEP_QUERY_POOL;
    }
    return exchange_fail(exchange, &context.error);
}

void query_context_add_format_headers(struct reply *reply, enum format format,
                                      const struct warnings *warnings) {
    buffer_append(&reply->headers, SLICE("Vary: Accept\r\n"));
    if (!format_is_json(format)) {
        warnings_append_header(&reply->headers, warnings);
    }
}

static int64_t deadline_us_of(const struct exchange *exchange) {
    return exchange->call.started_us + (int64_t)exchange->server->settings->query_timeout_ms * 1000;
}

static bool fail_timed_out(struct query_context *context) {
    const struct server *server = context->exchange->server;
    if (atomic_load(&server->is_stopping)) {
        return FAIL(&context->error, ERROR_UNAVAILABLE, "the server is stopping");
    }
    return FAIL(&context->error, ERROR_QUERY_TIMEOUT,
                "the query took longer than %g s (query-timeout); narrow its area or its filter",
                (double)server->settings->query_timeout_ms / 1000);
}

bool query_context_check_budget(struct query_context *context) {
    const struct exchange *exchange = context->exchange;
    if (context->thread->is_event_loop) {
        context->must_move = true;
        return false;
    }
    if (atomic_load(&exchange->call.is_cancelled) || clock_steady_us() > deadline_us_of(exchange)) {
        return fail_timed_out(context);
    }
    context->work_left = EVENT_LOOP_WORK;
    return true;
}

bool query_context_plan(struct query_context *context, planning *plan,
                        const struct collection *collection, struct query *query) {
    struct exchange *exchange = context->exchange;
    struct thread_context *thread = context->thread;
    query->now_ms = context->now_ms;
    query->budget = thread->is_event_loop ? (struct budget){.work = EVENT_LOOP_WORK}
                                          : (struct budget){0, deadline_us_of(exchange),
                                                            &exchange->call.is_cancelled};
    enum outcome outcome =
        plan(&thread->planner, snapshot_source(thread->snapshot, collection), query);
    exchange->rows_read += thread->planner.rows_read;
    context->must_move = outcome == OUTCOME_OUT_OF_WORK;
    if (outcome == OUTCOME_TIMED_OUT) {
        return fail_timed_out(context);
    }
    return outcome == OUTCOME_ANSWERED;
}

bool query_context_count_points(struct query_context *context, const struct collection *collection,
                                uint64_t *count) {
    *count = collection->point_count;
    if (collection->expiring_count == 0) {
        return true;
    }
    struct query query = {
        .region = region_everywhere(), .filter = &context->search->filter, .wanted = 1};
    const struct cell_counts *cell_counts = &context->thread->planner.cell_counts;
    if (!query_context_plan(context, planner_count, collection, &query)) {
        return false;
    }
    *count = cell_counts->count > 0 ? cell_counts->cells[0].count : 0;
    return true;
}

/* Keeps the URL as it came, less what would end the header's brackets or trouble a proxy. */
static void append_url_part(struct buffer *out, struct slice part) {
    url_encode(out, part, "%+=/,*:@!$'()");
}

void query_context_append_next_query(struct buffer *out, const struct exchange *exchange) {
    buffer_append_byte(out, '?');
    for (struct slice rest = exchange->query_string; rest.size > 0;) {
        struct slice pair = slice_cut(&rest, '&');
        if (pair.size > 0 && !slice_starts_with(pair, SLICE("cursor=")) &&
            !slice_starts_with(pair, SLICE("offset="))) {
            append_url_part(out, pair);
            buffer_append_byte(out, '&');
        }
    }
    buffer_append(out, SLICE("cursor="));
}

struct slice query_context_link_next(struct query_context *context,
                                     const struct page_token *page_token) {
    struct exchange *exchange = context->exchange;
    struct buffer *cursor = &context->thread->scratch;
    struct buffer *out = &exchange->call.reply.headers;
    cursor->size = 0;
    page_token_encode(cursor, page_token, context->search->values.fingerprint);
    buffer_append(out, SLICE("Link: <"));
    append_url_part(out, exchange->path);
    query_context_append_next_query(out, exchange);
    buffer_append(out, buffer_slice(cursor));
    buffer_append(out, SLICE(">; rel=\"next\"\r\n"));
    return buffer_slice(cursor);
}
