/* The route that reads a collection's events: a poll, a long poll, or a stream. */
#include "base/clock.h"
#include "base/memory.h"
#include "server/api/handlers.h"
#include "server/api/query_context.h"
#include "server/core/event_stream.h"

enum {
    POLL_ENOUGH_BYTES = 16 * 1024 * 1024,
    /* A reader that stalls holds one piece, and an idle one less. */
    PIECE_ENOUGH_BYTES = 64 * 1024,
    IDLE_KEPT_BYTES = 4096,
    KEEP_ALIVE_MOST_MS = 15 * 1000,
};

static bool is_cancelled(const struct exchange *exchange) {
    return atomic_load(&exchange->call.is_cancelled);
}

static bool read_events(struct exchange *exchange, struct thread_context *thread,
                        size_t enough_bytes, struct error *error) {
    struct event_stream *stream = exchange->event_stream;
    bool is_read =
        event_stream_read(stream, thread, &exchange->call.reply.body, enough_bytes, error);
    exchange->rows_read = stream->events_read;
    return is_read;
}

/* It comes back empty only if there is nothing, so that a client can tell when it has read all. */
static enum step poll_events(struct exchange *exchange, struct thread_context *thread) {
    struct event_stream *stream = exchange->event_stream;
    struct reply *reply = &exchange->call.reply;
    struct error error;
    if (!read_events(exchange, thread, POLL_ENOUGH_BYTES, &error)) {
        return exchange_fail(exchange, &error);
    }
    if (!stream->is_caught_up && !event_stream_is_full(stream) &&
        reply->body.size < POLL_ENOUGH_BYTES) {
        return STEP_QUERY_POOL;
    }
    if (stream->writer.count == 0 && clock_steady_us() < stream->place.deadline_us &&
        !is_cancelled(exchange)) {
        return STEP_AWAIT_EVENTS;
    }
    events_writer_end(&stream->writer, &reply->body, stream->place.after);
    exchange_add_seq_header(exchange, stream->place.after);
    return exchange_answer(exchange, stream->writer.format);
}

static handler write_piece;

static enum step await_events(struct exchange *exchange, struct thread_context *thread) {
    (void)thread;
    buffer_clear(&exchange->call.reply.body, IDLE_KEPT_BYTES);
    exchange->next_handler = write_piece;
    return STEP_AWAIT_EVENTS;
}

static enum step send_piece(struct exchange *exchange) {
    struct event_stream *stream = exchange->event_stream;
    uint64_t pause_ms = exchange->server->settings->client_timeout_ms / 2;
    pause_ms = pause_ms < KEEP_ALIVE_MOST_MS ? pause_ms : KEEP_ALIVE_MOST_MS;
    stream->place.deadline_us = clock_steady_us() + (int64_t)pause_ms * 1000;
    exchange->call.reply.has_more = !event_stream_is_full(stream) && !is_cancelled(exchange);
    exchange->resumes_on_event_loop = stream->is_caught_up;
    exchange->next_handler = stream->is_caught_up ? await_events : write_piece;
    return STEP_REPLY;
}

static enum step write_piece(struct exchange *exchange, struct thread_context *thread) {
    struct event_stream *stream = exchange->event_stream;
    struct buffer *out = &exchange->call.reply.body;
    struct error error;
    if (!read_events(exchange, thread, PIECE_ENOUGH_BYTES, &error)) {
        events_writer_fail(&stream->writer, out, &error);
        return exchange_break_off_after_piece(exchange, &error);
    }
    if (out->size > 0) {
        return send_piece(exchange);
    }
    if (clock_steady_us() < stream->place.deadline_us && !is_cancelled(exchange)) {
        return stream->is_caught_up ? STEP_AWAIT_EVENTS : STEP_QUERY_POOL;
    }
    events_writer_keep_alive(&stream->writer, out, stream->place.after);
    return send_piece(exchange);
}

/* The head goes out at once, so that a client knows when it is listening. Gzip and the buffers of a
 * proxy would hold events back. */
static enum step open_stream(struct exchange *exchange) {
    const struct event_stream *stream = exchange->event_stream;
    struct reply *reply = &exchange->call.reply;
    reply->status = 200;
    reply->media_type = format_media_type(FORMAT_NDJSON);
    if (stream->writer.is_server_sent) {
        reply->media_type = EVENT_STREAM_MEDIA_TYPE;
        events_writer_keep_alive(&stream->writer, &reply->body, stream->place.after);
    }
    exchange_add_seq_header(exchange, stream->place.after);
    reply_add_header(reply, "X-Accel-Buffering", SLICE("no"));
    exchange->compression.is_chosen = true;
    return send_piece(exchange);
}

enum step handle_events(struct exchange *exchange, struct thread_context *thread) {
    if (exchange_must_move(exchange, thread)) {
        return STEP_QUERY_POOL;
    }
    struct event_stream *stream = exchange->event_stream = memory_new(1, sizeof *stream);
    struct call *call = &exchange->call;
    struct error error;
    if (!event_query_read(&stream->query, &thread->search,
                          exchange_search_input(exchange, SEARCH_POINTS),
                          request_header(&call->request, HEADER_LAST_EVENT_ID), &error) ||
        !event_stream_begin(stream, thread, exchange->collection, exchange->server->cluster != NULL,
                            &error)) {
        return exchange_fail(exchange, &error);
    }
    exchange->is_pretty = thread->search.values.is_pretty;
    stream->place.is_cancelled = &call->is_cancelled;
    stream->place.deadline_us = call->started_us + (int64_t)stream->query.wait_ms * 1000;
    query_context_add_format_headers(&call->reply, stream->writer.format, NULL);
    reply_add_header(&call->reply, "Cache-Control", SLICE("no-store"));
    events_writer_start(&stream->writer, &call->reply.body);
    if (stream->query.follows) {
        return open_stream(exchange);
    }
    exchange->next_handler = poll_events;
    return poll_events(exchange, thread);
}
