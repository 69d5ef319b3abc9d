#include "server/api/dispatch.h"

#include <stdlib.h>

#include "base/memory.h"
#include "server/api/accounting.h"
#include "server/api/body.h"
#include "server/api/compression.h"
#include "server/api/routes.h"
#include "server/core/batch/batch_query.h"
#include "server/core/event_stream.h"
#include "server/run/pool.h"

static struct exchange *exchange_of(struct call *call) {
    return (struct exchange *)call;
}

/* A write that has arrived whole is stored, even if its client did not wait. */
static void run_in_pool(void *context, struct thread_context *thread) {
    struct exchange *exchange = context;
    if (atomic_load(&exchange->is_abandoned) && !routes_writes(exchange->route)) {
        struct error error;
        error_set(&error, ERROR_UNAVAILABLE, "the client has gone");
        exchange->next_step = exchange_fail(exchange, &error);
    } else {
        exchange->next_step = exchange->next_handler(exchange, thread);
    }
    if (exchange->next_step == STEP_REPLY && compression_is_due(exchange)) {
        compression_run(exchange);
    }
    call_wake(&exchange->call);
}

static void compress_in_pool(void *context, struct thread_context *thread) {
    (void)thread;
    struct exchange *exchange = context;
    compression_run(exchange);
    exchange->next_step = STEP_REPLY;
    call_wake(&exchange->call);
}

static enum call_state finish_reply(struct exchange *exchange) {
    if (compression_is_due(exchange)) {
        if (exchange->call.reply.body.size > COMPRESSED_ON_EVENT_LOOP_MOST_BYTES) {
            exchange->task = (struct task){.run = compress_in_pool, .context = exchange};
            pool_add(exchange->server->query_pool, &exchange->task);
            return CALL_PARKED;
        }
        compression_run(exchange);
    }
    exchange->compression.is_piece_done = false;
    /* For the next piece, if there is one. */
    exchange->next_step = exchange->resumes_on_event_loop ? STEP_EVENT_LOOP : STEP_QUERY_POOL;
    return CALL_READY;
}

static void wake_after_write(struct queued_write *write) {
    call_wake(write->owner);
}

static void wake_after_wait(void *call) {
    call_wake(call);
}

static enum call_state submit_write(struct exchange *exchange) {
    struct error error;
    exchange->next_step = STEP_EVENT_LOOP;
    exchange->write->finish = wake_after_write;
    exchange->write->owner = &exchange->call;
    if (!server_submit(exchange->server, exchange->write, &error)) {
        exchange_fail(exchange, &error);
        return CALL_READY;
    }
    return CALL_PARKED;
}

static enum call_state await_events(struct exchange *exchange) {
    struct subscription *place = &exchange->event_stream->place;
    exchange->next_step = STEP_EVENT_LOOP;
    place->wake = wake_after_wait;
    place->owner = &exchange->call;
    feed_wait(exchange->server->feed, place);
    return CALL_PARKED;
}

static struct pool *pool_for(const struct server *server, enum step step) {
    if (step == STEP_CENTRES_POOL) {
        return server->centres_pool;
    }
    return step == STEP_BULK_POOL ? server->bulk_pool : server->query_pool;
}

/* Once it has handed the exchange to another thread, it must not touch it again. */
static enum call_state take_step(struct exchange *exchange, struct thread_context *thread,
                                 enum step step) {
    struct server *server = exchange->server;
    while (step == STEP_EVENT_LOOP) {
        step = exchange->next_handler(exchange, thread);
    }
    switch (step) {
    case STEP_REPLY:
        return finish_reply(exchange);
    case STEP_WRITE:
        return submit_write(exchange);
    case STEP_WAIT:
        exchange->next_step = STEP_EVENT_LOOP;
        waits_add(server->waits, exchange->replicated.wanted_position, wake_after_wait,
                  &exchange->call);
        return CALL_PARKED;
    case STEP_AWAIT_BATCH:
        exchange->next_step = STEP_QUERY_POOL;
        batch_query_await(exchange->batch_query, wake_after_wait, &exchange->call);
        return CALL_PARKED;
    case STEP_AWAIT_EVENTS:
        return await_events(exchange);
    default:
        exchange->task = (struct task){.run = run_in_pool, .context = exchange};
        pool_add(pool_for(server, step), &exchange->task);
        return CALL_PARKED;
    }
}

static enum step start_handler(struct exchange *exchange, struct thread_context *thread) {
    if (exchange->server->waits) {
        return exchange_start_replicated(exchange, thread);
    }
    return STEP_EVENT_LOOP;
}

static enum call_state start(struct call *call, struct thread_context *thread) {
    struct exchange *exchange = exchange_of(call);
    if (body_needs_decoding(exchange)) {
        return take_step(exchange, thread, body_decode(exchange, start_handler));
    }
    return take_step(exchange, thread, start_handler(exchange, thread));
}

static enum call_state resume(struct call *call, struct thread_context *thread) {
    return take_step(exchange_of(call), thread, exchange_of(call)->next_step);
}

/* Other work in a pool sees call->is_cancelled by itself. A batch's can outlast the call. */
static void cancel(struct call *call) {
    feed_note_cancelled(exchange_of(call)->server->feed);
    if (exchange_of(call)->batch_query) {
        batch_query_cancel(exchange_of(call)->batch_query);
    }
}

/* A write goes on whoever waits for it. */
static void abandon(struct call *call) {
    struct waits *waits = exchange_of(call)->server->waits;
    atomic_store(&exchange_of(call)->is_abandoned, true);
    if (waits && !routes_writes(exchange_of(call)->route)) {
        waits_cancel(waits, call);
    }
}

static bool admit(struct call *call, struct error *error) {
    return routes_admit(exchange_of(call), error);
}

static void fail(struct call *call, const struct error *error) {
    exchange_fail(exchange_of(call), error);
}

static void report(struct call *call, const struct call_report *call_report) {
    accounting_record(exchange_of(call), call_report);
}

static struct call *new_call(void *server) {
    struct exchange *exchange = memory_new(1, sizeof *exchange);
    exchange->server = server;
    return &exchange->call;
}

static void reset_call(struct call *call) {
    exchange_reset(exchange_of(call));
}

static void free_call(struct call *call) {
    exchange_free(exchange_of(call));
    free(call);
}

static struct thread_context *open_thread(void *context) {
    const struct server *server = context;
    struct thread_context *thread = memory_new(1, sizeof *thread);
    thread_context_open(thread, server->store, true);
    return thread;
}

static void close_thread(struct thread_context *thread) {
    thread_context_close(thread);
    free(thread);
}

const struct service API_SERVICE = {
    .open_thread = open_thread,
    .close_thread = close_thread,
    .new_call = new_call,
    .free_call = free_call,
    .reset_call = reset_call,
    .admit = admit,
    .start = start,
    .resume = resume,
    .cancel = cancel,
    .abandon = abandon,
    .fail = fail,
    .report = report,
};
