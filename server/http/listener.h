/* Accepts connections in one place, and deals them out to the workers in turn. */
#pragma once

#include "server/http/address.h"
#include "server/http/worker.h"

enum { LISTENER_MAX_SOCKETS = 16 };

/* A zeroed struct is ready for listener_open. */
struct listener {
    int sockets[LISTENER_MAX_SOCKETS];
    size_t socket_count;
    bool is_local; /* no other machine can connect */

    struct evconnlistener *acceptors[LISTENER_MAX_SOCKETS];
    struct event *retry;
    struct worker *const *workers;
    size_t worker_count;
    size_t next_worker;
    uint64_t max_connections;
    uint64_t
        max_over_limit; /* beyond those, this many are told so; more wait in the kernel's queue */
    int64_t last_warning_us;
};

/* Takes the sockets that systemd has passed, or else listens on `address`. */
bool listener_open(struct listener *listener, const char *address, struct error *error);

void listener_start(struct listener *listener, struct event_base *events,
                    struct worker *const *workers, size_t worker_count);
void listener_close(struct listener *listener);
