#include "server/http/listener.h"

#include <errno.h>
#include <event2/event.h>
#include <event2/listener.h>
#include <inttypes.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/resource.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "base/clock.h"
#include "server/common/log.h"
#include "server/http/connection.h"

enum {
    RETRY_US = 100 * 1000,
    WARNING_INTERVAL_US = 60 * 1000 * 1000,
    OVER_LIMIT_MOST = 64,
    DESCRIPTORS_PER_WORKER = 4,
    DESCRIPTORS_FOR_FILES = 64,
};

static bool take_passed_sockets(struct listener *listener, int count, struct error *error) {
    for (int at = 0; at < count; at++) {
        int socket = SD_LISTEN_FDS_START + at;
        if (at == LISTENER_MAX_SOCKETS || sd_is_socket(socket, AF_UNSPEC, SOCK_STREAM, 1) <= 0) {
            return FAIL(error, ERROR_BAD_PARAMETER,
                        "socket activation must pass up to %d listening stream sockets",
                        LISTENER_MAX_SOCKETS);
        }
        listener->sockets[listener->socket_count++] = socket;
    }
    return true;
}

bool listener_open(struct listener *listener, const char *address, struct error *error) {
    if (!take_passed_sockets(listener, sd_listen_fds(true), error)) {
        return false;
    }
    if (listener->socket_count == 0) {
        listener->sockets[0] = address_listen(address, error);
        listener->socket_count = listener->sockets[0] >= 0;
    }
    listener->is_local = true;
    for (size_t at = 0; at < listener->socket_count; at++) {
        evutil_make_socket_nonblocking(listener->sockets[at]);
        listener->is_local &= address_of_socket(listener->sockets[at]).is_local;
    }
    return listener->socket_count > 0;
}

static bool is_full(const struct listener *listener) {
    return atomic_load(&listener->workers[0]->transport->connection_count) >=
           listener->max_connections + listener->max_over_limit;
}

static void resume_accepting(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    struct listener *listener = context;
    if (is_full(listener)) {
        event_add(listener->retry, &(struct timeval){.tv_usec = RETRY_US});
        return;
    }
    for (size_t at = 0; at < listener->socket_count; at++) {
        evconnlistener_enable(listener->acceptors[at]);
    }
}

/* A listener that cannot accept stays readable, and would spin the loop. */
static void pause_accepting(struct listener *listener, const char *cause) {
    int64_t now_us = clock_steady_us();
    if (!listener->last_warning_us || now_us > listener->last_warning_us + WARNING_INTERVAL_US) {
        listener->last_warning_us = now_us;
        log_line(LOG_LEVEL_WARNING, "new connections must wait: %s", cause);
    }
    for (size_t at = 0; at < listener->socket_count; at++) {
        evconnlistener_disable(listener->acceptors[at]);
    }
    event_add(listener->retry, &(struct timeval){.tv_usec = RETRY_US});
}

static void on_accept_error(struct evconnlistener *acceptor, void *context) {
    (void)acceptor;
    pause_accepting(context, strerror(errno));
}

static void on_accept(struct evconnlistener *acceptor, evutil_socket_t socket,
                      struct sockaddr *peer, int peer_size, void *context) {
    (void)acceptor, (void)peer, (void)peer_size;
    struct listener *listener = context;
    struct worker *worker = listener->workers[listener->next_worker++ % listener->worker_count];
    uint64_t open_count = atomic_load(&worker->transport->connection_count);
    setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    connection_open(worker, socket, open_count >= listener->max_connections);
    if (is_full(listener)) {
        pause_accepting(listener, "max-connections is reached");
    }
}

/* Returns the new limit. */
static uint64_t raise_descriptor_limit(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0) {
        return UINT64_MAX;
    }
    if (setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max}) != 0) {
        return limit.rlim_cur;
    }
    return limit.rlim_max;
}

/* Connections must leave descriptors for the store and for spools. */
static void set_connection_limits(struct listener *listener, uint64_t wanted) {
    uint64_t descriptors = raise_descriptor_limit();
    uint64_t reserved =
        DESCRIPTORS_FOR_FILES + OVER_LIMIT_MOST + DESCRIPTORS_PER_WORKER * listener->worker_count;
    bool is_scarce = descriptors < 2 * reserved;
    uint64_t room = is_scarce ? descriptors / 2 : descriptors - reserved;
    listener->max_over_limit = is_scarce ? 1 : OVER_LIMIT_MOST;
    listener->max_connections = room < wanted ? room : wanted;
    if (room < wanted) {
        log_line(LOG_LEVEL_INFO, "the limit on open files allows %" PRIu64 " connections", room);
    }
}

void listener_start(struct listener *listener, struct event_base *events,
                    struct worker *const *workers, size_t worker_count) {
    listener->workers = workers;
    listener->worker_count = worker_count;
    set_connection_limits(listener, workers[0]->transport->settings->max_connections);
    listener->retry = event_new(events, -1, 0, resume_accepting, listener);
    for (size_t at = 0; at < listener->socket_count; at++) {
        listener->acceptors[at] = evconnlistener_new(
            events, on_accept, listener, LEV_OPT_CLOSE_ON_EXEC, 0, listener->sockets[at]);
        evconnlistener_set_error_cb(listener->acceptors[at], on_accept_error);
    }
}

void listener_close(struct listener *listener) {
    for (size_t at = 0; at < listener->socket_count; at++) {
        if (listener->acceptors[at]) {
            evconnlistener_free(listener->acceptors[at]);
        }
        close(listener->sockets[at]);
    }
    if (listener->retry) {
        event_free(listener->retry);
    }
    *listener = (struct listener){0};
}
