/* How long a connection's client may take, and what happens when it is too slow or has gone. */
#include <linux/sockios.h>
#include <sys/ioctl.h>

#include "base/clock.h"
#include "server/http/connection_internal.h"

enum {
    /* Each byte earns a client this much time, so it must keep up about 1 kB a second. */
    US_PER_BYTE = 1000,
    STOPPING_GRACE_US = 3 * 1000 * 1000,
    /* A quicker call is not worth a probe, which splits its reply. */
    FIRST_PROBE_US = 100 * 1000,
};

static int64_t timeout_us(const struct connection *connection) {
    return (int64_t)connection->transport->settings->client_timeout_ms * 1000;
}

void deadline_restart(struct connection *connection) {
    connection->deadline_us = clock_steady_us() + timeout_us(connection);
}

void deadline_extend(struct connection *connection, uint64_t bytes) {
    int64_t earned = connection->deadline_us + (int64_t)bytes * US_PER_BYTE;
    int64_t latest = clock_steady_us() + timeout_us(connection);
    connection->deadline_us = earned < latest ? earned : latest;
}

/* The socket turns writable only when much of its buffer is free, so a slow but steady reader
 * shows its progress in the kernel's queue alone. */
static void credit_slow_reader(struct connection *connection) {
    int unsent = connection->unsent_in_kernel;
    ioctl(connection->socket, SIOCOUTQ, &connection->unsent_in_kernel);
    if (connection->unsent_in_kernel < unsent) {
        deadline_extend(connection, (uint64_t)(unsent - connection->unsent_in_kernel));
    }
}

static void cancel_call(struct connection *connection) {
    atomic_store(&connection->call->is_cancelled, true);
    connection->transport->service->cancel(connection->call);
}

/* A connection stops listening only when something has arrived, so one that still listens has its
 * client. There are few bytes to probe with, so each probe waits twice as long as the last. */
static void check_parked(struct connection *connection, int64_t now_us) {
    struct call *call = connection->call;

    if (connection->is_listening || connection->has_client_gone ||
        now_us < call->started_us + FIRST_PROBE_US || now_us < connection->next_probe_us) {
        return;
    }
    connection->has_client_gone = output_probe_client(connection);
    connection->next_probe_us = now_us + ((int64_t)FIRST_PROBE_US << connection->probe_bytes);
    if (connection->has_client_gone) {
        cancel_call(connection);
        connection->transport->service->abandon(call);
    }
}

static void check_deadline(struct connection *connection, int64_t now_us) {
    const struct worker *worker = connection->worker;
    bool is_reading = connection->state == STATE_READING;
    if (connection->state == STATE_SENDING || connection->state == STATE_FLUSHING) {
        credit_slow_reader(connection);
    }
    bool must_stop = worker->is_stopping &&
                     (is_reading || now_us > worker->stopping_since_us + STOPPING_GRACE_US);
    if (now_us < connection->deadline_us && !must_stop) {
        return;
    }
    struct error error;
    if (!is_reading || !connection->is_in_request) {
        connection->state = STATE_CLOSED;
    } else if (worker->is_stopping) {
        error_set(&error, ERROR_UNAVAILABLE, "the server is stopping; nothing was stored");
        connection_refuse(connection, &error);
    } else {
        error_set(&error, ERROR_REQUEST_TIMEOUT, "the request came too slowly (client-timeout)");
        connection_refuse(connection, &error);
    }
    connection_settle(connection);
}

void connections_check(struct worker *worker) {
    connections_serve_round(worker); /* a client that never pauses is in every round */
    int64_t now_us = clock_steady_us();
    for (struct connection *connection = LIST_FIRST(&worker->connections), *next; connection;
         connection = next) {
        next = LIST_NEXT(connection, link);
        if (worker->is_stopping) {
            cancel_call(connection);
        }
        if (connection->state == STATE_PARKED) {
            check_parked(connection, now_us);
        } else {
            check_deadline(connection, now_us);
        }
    }
}
