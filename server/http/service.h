/* All that the transport knows of what it serves. It reads a request, has the service fill in the
 * reply, and sends that. A service that cannot answer at once parks the call, and wakes it when a
 * pool, a commit or a log position has let it go on. */
#pragma once

#include <stdatomic.h>

#include "server/common/task.h"
#include "server/http/reply.h"

/* A request and its reply. Each connection has one, which serves its requests in turn. While it is
 * parked it belongs to the service, on any thread, and the transport touches only `is_cancelled`.
 */
struct call {
    struct request request;
    struct reply reply;
    int64_t started_us; /* when the request was complete, by the steady clock */
    /* The client has gone, or the server is stopping. Long work should look now and then. */
    atomic_bool is_cancelled;
    struct connection *connection;
};

enum call_state {
    CALL_READY,  /* the reply, or its next piece, can be sent */
    CALL_PARKED, /* the service will call call_wake, once */
};

/* From any thread. The service's `resume` then runs on the call's event loop. */
void call_wake(struct call *call);

/* An answered request, for the metrics and the access log. */
struct call_report {
    size_t worker_number;
    int socket;
    int64_t duration_us;
    bool has_client_gone; /* so the reply will not be sent */
};

/* Every function but the first three runs on the call's event loop, and must not block. */
struct service {
    struct thread_context *(*open_thread)(void *context);
    void (*close_thread)(struct thread_context *thread);
    /* Zeroed. The service may keep state of its own behind it. */
    struct call *(*new_call)(void *context);
    void (*free_call)(struct call *call);
    /* Forgets the request and the reply. */
    void (*reset_call)(struct call *call);

    /* Decides on a request from its head alone, and sets request.body_max_bytes. */
    bool (*admit)(struct call *call, struct error *error);
    /* For a complete request. */
    enum call_state (*start)(struct call *call, struct thread_context *thread);
    /* After call_wake, and after a piece with reply.has_more has been sent. */
    enum call_state (*resume)(struct call *call, struct thread_context *thread);
    /* Each time that is_cancelled has been set. */
    void (*cancel)(struct call *call);
    /* The client of a parked call has gone. The service must still wake it, and should do so soon.
     */
    void (*abandon)(struct call *call);
    /* Makes the reply an error. */
    void (*fail)(struct call *call, const struct error *error);
    /* Just before the reply begins. */
    void (*report)(struct call *call, const struct call_report *report);
};
