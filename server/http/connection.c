/* A connection's life: from the accepted socket, through one call after another, to its close. */
#include <assert.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/http/connection_internal.h"

void connection_listen(struct connection *connection, bool is_listening) {
    if (connection->is_listening == is_listening) {
        return;
    }
    connection->is_listening = is_listening;
    if (is_listening) {
        event_add(connection->readable, NULL);
    } else {
        event_del(connection->readable);
    }
}

static void destroy(struct connection *connection) {
    struct worker *worker = connection->worker;

    memory_quota_set(connection, 0);
    event_free(connection->readable);
    event_free(connection->writable);
    close(connection->socket);
    connection->transport->service->free_call(connection->call);
    buffer_free(&connection->unread);
    buffer_free(&connection->output);
    LIST_REMOVE(connection, link);
    free(connection);
    atomic_fetch_sub(&worker->transport->connection_count, 1);
    worker_note_closed(worker);
}

void connection_settle(struct connection *connection) {
    if (connection->is_in_round) {
        return; /* the round settles it */
    }
    if (connection->state == STATE_CLOSED) {
        destroy(connection);
    } else if (connection->state == STATE_READING || connection->state == STATE_LINGERING) {
        connection_listen(connection, true);
        if (connection->unread.size > 0) {
            event_active(connection->readable, EV_READ, 0);
        }
    }
}

void connection_await_request(struct connection *connection) {
    connection->state = STATE_READING;
    if (connection->is_in_request) {
        deadline_restart(connection);
    } else {
        connection->deadline_us =
            clock_steady_us() + (int64_t)connection->transport->settings->idle_timeout_ms * 1000;
    }
}

void connection_end_call(struct connection *connection) {
    struct call *call = connection->call;
    bool is_cut_short = connection->parser.phase != PHASE_DONE || connection->input.size > 0 ||
                        connection->unread.size > 0;
    bool keeps_alive = call->request.keeps_alive;
    worker_take_back_buffer(connection->worker, &call->reply.body);
    connection->transport->service->reset_call(call);
    request_parser_next(&connection->parser);
    memory_quota_set(connection, connection->unread.size);
    connection->is_in_request = false;
    if (keeps_alive) {
        connection_await_request(connection);
    } else if (is_cut_short || connection->worker->is_stopping) {
        shutdown(connection->socket, SHUT_WR);
        connection->state = STATE_LINGERING;
        connection->deadline_us = clock_steady_us() + LINGER_US;
    } else {
        connection->state = STATE_CLOSED;
    }
}

void connection_proceed(struct connection *connection, enum call_state state) {
    if (state == CALL_PARKED) {
        connection->state = STATE_PARKED;
    } else {
        output_begin_reply(connection);
    }
}

void connection_refuse(struct connection *connection, const struct error *error) {
    struct call *call = connection->call;
    call->request.keeps_alive &= connection->parser.phase == PHASE_DONE;
    call->started_us = clock_steady_us();
    connection->transport->service->fail(call, error);
    output_begin_reply(connection);
}

static void resume(void *context, struct thread_context *thread) {
    struct connection *connection = context;
    assert(connection->state == STATE_PARKED);
    connection_proceed(connection,
                       connection->transport->service->resume(connection->call, thread));
    connection_settle(connection);
}

void call_wake(struct call *call) {
    struct connection *connection = call->connection;
    connection->task = (struct task){.run = resume, .context = connection};
    worker_post(connection->worker, &connection->task);
}

static void on_writable(evutil_socket_t socket, short what, void *connection) {
    (void)socket, (void)what;
    output_send(connection);
    connection_settle(connection);
}

static void adopt(void *context, struct thread_context *thread) {
    (void)thread;
    struct connection *connection = context;
    struct event_base *events = connection->worker->events;
    int socket = connection->socket;
    connection->readable =
        event_new(events, socket, EV_READ | EV_PERSIST, input_on_readable, connection);
    connection->writable = event_new(events, socket, EV_WRITE, on_writable, connection);
    LIST_INSERT_HEAD(&connection->worker->connections, connection, link);
    /* A client that connects must have something to say. */
    deadline_restart(connection);
    if (connection->is_over_limit) {
        connection->deadline_us = clock_steady_us() + LINGER_US;
    }
    connection_settle(connection);
}

void connection_open(struct worker *worker, int socket, bool is_over_limit) {
    struct transport *transport = worker->transport;
    struct connection *connection = memory_new(1, sizeof *connection);
    connection->worker = worker;
    connection->transport = transport;
    connection->socket = socket;
    connection->is_over_limit = is_over_limit;
    connection->call = transport->service->new_call(transport->service_context);
    connection->call->connection = connection;
    request_parser_init(&connection->parser, &connection->call->request, transport->temp_directory);
    connection->task = (struct task){.run = adopt, .context = connection};
    atomic_fetch_add(&transport->connection_count, 1);
    worker_post(worker, &connection->task);
}
