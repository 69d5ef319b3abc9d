/* From a readable socket to calls of the service, a round of connections at a time (worker.h). */
#include <errno.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "server/http/connection_internal.h"

/* Then a connection's other pipelined requests wait for the next round. */
enum { REQUESTS_PER_ROUND = 32 };

static bool admit(struct connection *connection, struct error *error) {
    if (connection->is_over_limit) {
        connection->call->request.keeps_alive = false;
        return FAIL(error, ERROR_UNAVAILABLE, "there are too many connections (max-connections)");
    }
    return connection->transport->service->admit(connection->call, error);
}

static void invite_body(struct connection *connection) {
    const struct request *request = &connection->call->request;
    if (!request->is_http_1_0 &&
        slice_is_caseless(request_header(request, HEADER_EXPECT), "100-continue")) {
        buffer_append(&connection->output, SLICE("HTTP/1.1 100 Continue\r\n\r\n"));
    }
}

static void start_call(struct connection *connection) {
    struct call *call = connection->call;
    struct worker *worker = connection->worker;
    worker_lend_buffer(worker, &call->reply.body);
    call->started_us = clock_steady_us();
    atomic_store_explicit(&call->is_cancelled, worker->is_stopping, memory_order_relaxed);
    connection_proceed(connection, connection->transport->service->start(call, worker->thread));
}

static bool check_event(struct connection *connection, enum request_event event,
                        struct error *error) {
    if (event == REQUEST_INCOMPLETE) {
        return memory_quota_check(connection, error);
    }
    if (event == REQUEST_HEAD ||
        (event == REQUEST_COMPLETE && !connection->call->request.has_body)) {
        return admit(connection, error);
    }
    return event != REQUEST_FAILED;
}

static void parse_some(struct connection *connection) {
    struct error error;
    size_t size = connection->input.size;
    enum request_event event = request_parser_feed(&connection->parser, &connection->input, &error);
    if (!check_event(connection, event, &error)) {
        connection_refuse(connection, &error);
        return;
    }
    if (event == REQUEST_COMPLETE) {
        start_call(connection);
    } else if (!connection->is_in_request && connection->parser.phase != PHASE_IDLE) {
        connection->is_in_request = true;
        deadline_restart(connection);
    } else if (connection->parser.phase == PHASE_BODY) {
        deadline_extend(connection, size - connection->input.size);
    }
    if (event == REQUEST_HEAD) {
        invite_body(connection);
    }
}

static void parse_input(struct connection *connection) {
    for (int count = 0; count < REQUESTS_PER_ROUND && connection->state == STATE_READING &&
                        connection->input.size > 0;
         count++) {
        parse_some(connection);
    }
}

/* What is read beyond a request has to be kept, so only a large body is read in large pieces. */
static struct slice receive(struct connection *connection) {
    struct round *round = &connection->worker->round;
    char *input = round->input + round->input_size;
    size_t most = connection->call->request.body.has_file ? WORKER_READ_BYTES : QUOTA_FREE_BYTES;
    ssize_t size = recv(connection->socket, input, most, 0);
    if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR)) {
        connection->state = STATE_CLOSED;
    }
    return (struct slice){input, size > 0 ? (size_t)size : 0};
}

static void leave_round(struct connection *connection) {
    struct buffer *unread = &connection->unread;
    if (connection->input.size == 0 || connection->state == STATE_LINGERING) {
        buffer_free(unread);
    } else if (unread->size > 0) {
        buffer_drop_front(unread, unread->size - connection->input.size);
    } else {
        buffer_append(unread, connection->input);
    }
    connection->input = (struct slice){0};
    connection->is_in_round = false;
    connection_settle(connection);
}

void connections_serve_round(struct worker *worker) {
    struct round *round = &worker->round;
    round->holds_back_sends = true;
    for (size_t at = 0; at < round->count; at++) {
        parse_input(round->connections[at]);
    }
    round->holds_back_sends = false;
    for (size_t at = 0; at < round->count; at++) {
        output_send(round->connections[at]);
        leave_round(round->connections[at]);
    }
    round->count = 0;
    round->input_size = 0;
}

/* While a request is in hand nothing more is read, so a client that has half-closed still gets
 * its reply. */
void input_on_readable(evutil_socket_t socket, short what, void *context) {
    (void)socket, (void)what;
    struct connection *connection = context;
    struct round *round = &connection->worker->round;
    if (connection->is_in_round) {
        return;
    }
    if (connection->state != STATE_READING && connection->state != STATE_LINGERING) {
        connection_listen(connection, false);
        return;
    }
    if (connection->unread.size > 0) {
        connection->input = buffer_slice(&connection->unread);
    } else {
        connection->input = receive(connection);
        round->input_size += connection->input.size;
    }
    connection->is_in_round = true;
    round->connections[round->count++] = connection;
    if (round->count == ROUND_MOST_CONNECTIONS || round->input_size > WORKER_READ_BYTES) {
        connections_serve_round(connection->worker);
    } else if (round->count == 1) {
        event_active(round->event, 0, 0);
    }
}
