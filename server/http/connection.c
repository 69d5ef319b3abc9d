#include "server/http/connection.h"

#include <errno.h>
#include <event2/event.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/api/access_log.h"
#include "server/api/routes.h"
#include "server/http/connection_state.h"
#include "server/run/pool.h"

enum {
    REQUESTS_PER_TURN = 32,
    /* Closing while the client still sends would reset the connection, and could lose our reply. */
    LINGER_US = 2 * 1000 * 1000,
    /* A connection that holds less is never refused for lack of memory. */
    MODEST_BYTES = 16 * 1024,
};

static void take_step(struct connection *connection, enum step step);

static void listen_for_input(struct connection *connection, bool is_listening) {
    if (connection->is_listening != is_listening) {
        connection->is_listening = is_listening;
        is_listening ? event_add(connection->readable, NULL) : event_del(connection->readable);
    }
}

static void set_held_bytes(struct connection *connection, size_t bytes) {
    bytes = bytes > MODEST_BYTES ? bytes : 0;
    if (bytes != connection->held_bytes) {
        atomic_fetch_add(&connection->exchange.server->buffered_bytes,
                         bytes - connection->held_bytes);
        connection->held_bytes = bytes;
    }
}

/* Counts the connection's memory. False if there is too much and others hold some of it. */
static bool fits_in_memory(struct connection *connection, struct error *error) {
    struct server *server = connection->exchange.server;
    set_held_bytes(connection,
                   connection->unread.size + exchange_held_bytes(&connection->exchange));
    uint64_t total = connection->held_bytes > 0 ? atomic_load(&server->buffered_bytes) : 0;
    return total <= server->settings->max_buffered_bytes || total == connection->held_bytes ||
           FAIL(error, ERROR_UNAVAILABLE,
                "too much memory is taken by other large requests and replies (max-buffered)");
}

static void destroy(struct connection *connection) {
    struct worker *worker = connection->worker;
    set_held_bytes(connection, 0);
    event_free(connection->readable);
    event_free(connection->writable);
    close(connection->socket);
    exchange_free(&connection->exchange);
    buffer_free(&connection->unread);
    LIST_REMOVE(connection, link);
    free(connection);
    atomic_fetch_sub(&worker->server->connection_count, 1);
    worker_note_closed(worker);
}

void connection_settle(struct connection *connection) {
    if (connection->state == STATE_CLOSED) {
        destroy(connection);
    } else if (connection->state == STATE_READING || connection->state == STATE_LINGERING) {
        listen_for_input(connection, true);
        if (connection->unread.size > 0) {
            event_active(connection->readable, EV_READ, 0);
        }
    }
}

static void await_request(struct connection *connection, int64_t now_us) {
    connection->state = STATE_READING;
    connection->is_in_request = false;
    connection->deadline_us =
        now_us + (int64_t)connection->exchange.server->settings->idle_timeout_ms * 1000;
}

static void end_exchange(struct connection *connection) {
    struct exchange *exchange = &connection->exchange;
    bool is_cut_short = connection->parser.phase != PHASE_DONE || connection->input.size > 0 ||
                        connection->unread.size > 0;
    bool keeps_alive = exchange->request.keeps_alive;
    worker_take_back_body(connection->worker, &exchange->reply.body);
    exchange_reset(exchange);
    request_parser_next(&connection->parser);
    set_held_bytes(connection, connection->unread.size);
    int64_t now_us = clock_steady_us();
    if (keeps_alive) {
        await_request(connection, now_us);
    } else if (is_cut_short || connection->worker->is_stopping) {
        shutdown(connection->socket, SHUT_WR);
        connection->state = STATE_LINGERING;
        connection->deadline_us = now_us + LINGER_US;
    } else {
        connection->state = STATE_CLOSED;
    }
}

static void send_more(struct connection *connection) {
    struct reply *reply = &connection->exchange.reply;
    uint64_t sent_before = reply->sent_bytes;
    enum sending sending = reply_send(reply, connection->socket);
    if (sending == SENDING_FAILED) {
        connection->state = STATE_CLOSED;
    } else if (sending == SENDING_PAUSED) {
        connection_earn_time(connection, reply->sent_bytes - sent_before);
        ioctl(connection->socket, SIOCOUTQ, &connection->unsent_in_kernel);
        event_add(connection->writable, NULL);
    } else if (reply->has_more) {
        reply->body.size = 0;
        take_step(connection, STEP_QUERY_POOL);
    } else {
        end_exchange(connection);
    }
}

static void begin_sending(struct connection *connection) {
    struct exchange *exchange = &connection->exchange;
    struct worker *worker = connection->worker;
    struct error error;
    if (!fits_in_memory(connection, &error) && !exchange->write && !exchange->reply.has_begun &&
        exchange->reply.body.size > MODEST_BYTES) {
        buffer_free(&exchange->reply.body);
        exchange_fail(exchange, &error);
    }
    if (exchange->reply.is_broken) {
        connection->state = STATE_CLOSED;
        return;
    }
    int64_t now_us = clock_steady_us();
    if (!exchange->reply.has_begun) {
        record_exchange(exchange, worker->number, connection->socket, now_us);
    }
    exchange->request.keeps_alive &= !worker->is_stopping;
    reply_frame(&exchange->reply, &exchange->request, slice_of(worker->date));
    connection->state = STATE_SENDING;
    connection->deadline_us = now_us + connection_timeout_us(connection);
    if (!worker->round.holds_back_sends) {
        send_more(connection);
    }
}

static void come_back(void *context, struct thread_context *thread) {
    struct connection *connection = context;
    enum step step = connection->step_from_away;
    bool is_over = step == STEP_WAIT || (step == STEP_WRITE && connection->exchange.is_written);
    take_step(connection,
              is_over ? connection->exchange.resume(&connection->exchange, thread) : step);
    connection_settle(connection);
}

static void post_back(struct connection *connection, enum step step) {
    connection->step_from_away = step;
    connection->task = (struct task){.run = come_back, .context = connection};
    worker_post(connection->worker, &connection->task);
}

static void resume_in_pool(void *context, struct thread_context *thread) {
    struct connection *connection = context;
    post_back(connection, connection->exchange.resume(&connection->exchange, thread));
}

static void finish_write(struct queued_write *write) {
    struct connection *connection = write->owner;
    connection->exchange.is_written = true;
    post_back(connection, STEP_WRITE);
}

static void finish_wait(void *connection) {
    post_back(connection, STEP_WAIT);
}

static void take_step(struct connection *connection, enum step step) {
    struct exchange *exchange = &connection->exchange;
    struct server *server = exchange->server;
    struct error error;
    connection->state = STATE_AWAY;
    if (step == STEP_REPLY) {
        begin_sending(connection);
    } else if (step == STEP_WAIT) {
        waits_add(server->waits, exchange->replicated.wanted_position, finish_wait, connection);
    } else if (step == STEP_WRITE) {
        exchange->write->finish = finish_write;
        exchange->write->owner = connection;
        if (!server_submit(server, exchange->write, &error)) {
            take_step(connection, exchange_fail(exchange, &error));
        }
    } else {
        connection->task = (struct task){.run = resume_in_pool, .context = connection};
        pool_add(step == STEP_BULK_POOL ? server->bulk_pool : server->query_pool,
                 &connection->task);
    }
}

void connection_refuse(struct connection *connection, const struct error *error) {
    struct exchange *exchange = &connection->exchange;
    exchange->request.keeps_alive &= connection->parser.phase == PHASE_DONE;
    exchange->started_us = clock_steady_us();
    take_step(connection, exchange_fail(exchange, error));
}

static bool admit(struct connection *connection, struct error *error) {
    if (connection->is_surplus) {
        connection->exchange.request.keeps_alive = false;
        return FAIL(error, ERROR_UNAVAILABLE, "there are too many connections (max-connections)");
    }
    return routes_admit(&connection->exchange, error);
}

static void invite_body(struct connection *connection) {
    static const char CONTINUE[] = "HTTP/1.1 100 Continue\r\n\r\n";
    const struct request *request = &connection->exchange.request;
    if (request->is_http_1_0 ||
        !slice_is_caseless(request_header(request, HEADER_EXPECT), "100-continue")) {
        return;
    }
    /* If none of it fits, the client sends its body anyway after a while. */
    ssize_t sent = send(connection->socket, CONTINUE, strlen(CONTINUE), MSG_NOSIGNAL);
    if (sent > 0 && (size_t)sent < strlen(CONTINUE)) {
        connection->state = STATE_CLOSED;
    }
}

static void dispatch(struct connection *connection) {
    struct exchange *exchange = &connection->exchange;
    struct worker *worker = connection->worker;
    worker_lend_body(worker, &exchange->reply.body);
    exchange->started_us = clock_steady_us();
    take_step(connection, exchange_start(exchange, &worker->thread));
}

static void parse_some(struct connection *connection, struct slice *bytes) {
    struct error error;
    size_t size = bytes->size;
    enum request_event event = request_parser_feed(&connection->parser, bytes, &error);
    bool head_is_new = event == REQUEST_HEAD ||
                       (event == REQUEST_COMPLETE && !connection->exchange.request.has_body);
    if (event == REQUEST_FAILED || (head_is_new && !admit(connection, &error)) ||
        (event == REQUEST_INCOMPLETE && !fits_in_memory(connection, &error))) {
        connection_refuse(connection, &error);
    } else if (event == REQUEST_COMPLETE) {
        dispatch(connection);
    } else if (!connection->is_in_request && connection->parser.phase != PHASE_IDLE) {
        connection->is_in_request = true;
        connection->deadline_us = clock_steady_us() + connection_timeout_us(connection);
    } else if (connection->parser.phase == PHASE_BODY) {
        connection_earn_time(connection, size - bytes->size);
    }
    if (event == REQUEST_HEAD && connection->state == STATE_READING) {
        invite_body(connection);
    }
}

/* What is read beyond a request has to be kept, so only a large body is read in large pieces. */
static struct slice receive(struct connection *connection) {
    struct round *round = &connection->worker->round;
    char *input = round->input + round->input_size;
    size_t most = connection->exchange.request.body.has_file ? WORKER_READ_BYTES : MODEST_BYTES;
    ssize_t size = recv(connection->socket, input, most, 0);
    if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR)) {
        connection->state = STATE_CLOSED;
    }
    return (struct slice){input, size > 0 ? (size_t)size : 0};
}

static void parse_input(struct connection *connection) {
    for (int turn = 0; turn < REQUESTS_PER_TURN && connection->state == STATE_READING &&
                       connection->input.size > 0;
         turn++) {
        parse_some(connection, &connection->input);
    }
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
        struct connection *connection = round->connections[at];
        if (connection->state == STATE_SENDING) {
            send_more(connection);
        }
        parse_input(connection); /* requests that were pipelined behind the first */
        leave_round(connection);
    }
    round->count = 0;
    round->input_size = 0;
}

/* While a request is in hand nothing more is read, so a client that has half-closed still gets
 * its reply. */
static void on_readable(evutil_socket_t socket, short what, void *context) {
    (void)socket, (void)what;
    struct connection *connection = context;
    struct round *round = &connection->worker->round;
    if (connection->state == STATE_AWAY || connection->state == STATE_SENDING) {
        listen_for_input(connection, false);
        return;
    }
    if (connection->is_in_round) {
        return;
    }
    bool has_unread = connection->unread.size > 0;
    connection->input = has_unread ? buffer_slice(&connection->unread) : receive(connection);
    connection->is_in_round = true;
    round->input_size += has_unread ? 0 : connection->input.size;
    round->connections[round->count++] = connection;
    if (round->count == ROUND_MOST_CONNECTIONS || round->input_size > WORKER_READ_BYTES) {
        connections_serve_round(connection->worker);
    } else if (round->count == 1) {
        event_active(round->event, 0, 0);
    }
}

static void on_writable(evutil_socket_t socket, short what, void *context) {
    (void)socket, (void)what;
    send_more(context);
    connection_settle(context);
}

static void adopt(void *context, struct thread_context *thread) {
    (void)thread;
    struct connection *connection = context;
    struct event_base *events = connection->worker->events;
    int socket = connection->socket;
    connection->readable = event_new(events, socket, EV_READ | EV_PERSIST, on_readable, connection);
    connection->writable = event_new(events, socket, EV_WRITE, on_writable, connection);
    LIST_INSERT_HEAD(&connection->worker->connections, connection, link);
    /* A client that connects must have something to say. */
    connection->deadline_us =
        clock_steady_us() +
        (connection->is_surplus ? LINGER_US : connection_timeout_us(connection));
    connection_settle(connection);
}

void connection_open(struct worker *worker, int socket, bool is_surplus) {
    struct connection *connection = memory_new(1, sizeof *connection);
    connection->worker = worker;
    connection->socket = socket;
    connection->is_surplus = is_surplus;
    connection->exchange.server = worker->server;
    request_parser_init(&connection->parser, &connection->exchange.request,
                        store_directory(worker->server->store));
    connection->task = (struct task){.run = adopt, .context = connection};
    atomic_fetch_add(&worker->server->connection_count, 1);
    worker_post(worker, &connection->task);
}
