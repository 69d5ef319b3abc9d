/* Delivers the events of one webhook, in order and at least once.
 *
 * Before each request it stores where the message ends. So whoever sends it again, after a failure,
 * a restart or on another node, sends the same one. In a cluster that write is also a claim: every
 * node has a dispatcher for each webhook, the first claim in the log wins a lease, and the others
 * sleep until that runs out. The same write reports how the last request went. */
#pragma once

#include <pthread.h>

#include "server/core/server.h"
#include "server/core/webhooks/post.h"
#include "server/run/feed.h"

/* What all dispatchers share. All of it belongs to one thread, which also calls the functions here.
 */
struct dispatcher_context {
    struct server *server;
    struct post_client client;
    struct snapshot *snapshot;
    uint64_t sender;   /* as in struct delivery */
    size_t busy_count; /* of those that hold a message */
    struct dispatcher *first_queued;
    struct dispatcher *last_queued;
    pthread_mutex_t waking; /* held while another thread wakes a dispatcher */
};

enum dispatcher_state {
    DISPATCHER_SLEEPING, /* until due_us */
    DISPATCHER_WAITING,  /* for an event */
    DISPATCHER_QUEUED,   /* for its turn to hold a message */
    DISPATCHER_WRITING,
    DISPATCHER_POSTING,
    DISPATCHER_DONE, /* the webhook is gone */
};

struct dispatcher {
    struct dispatcher_context *shared;
    struct buffer id; /* COLLECTION/FENCE */
    enum dispatcher_state state;
    int64_t due_us;
    atomic_bool is_woken; /* the wait or the write has ended */
    atomic_bool is_cancelled;

    int64_t set_ms;    /* of the webhook, when it was last read */
    uint64_t position; /* it may be ahead of the stored one */
    unsigned failure_count;
    struct buffer failure; /* why the last request failed; empty if it did not */
    int64_t pause_us;      /* to take after the write */
    struct buffer url;     /* of the last request */
    bool is_interrupted;   /* since that began */
    struct dispatcher *next_queued;

    bool is_busy;
    struct webhook_message message;
    struct post post;
    struct queued_write write;
    struct slice fence;
    struct event_filter filter;
    struct subscription subscription;
};

struct dispatcher *dispatcher_new(struct dispatcher_context *shared, struct slice id);
/* It must be neither waiting nor writing. If it is queued, all others must go too. */
void dispatcher_free(struct dispatcher *dispatcher);

/* Goes on, if it has been woken or is due. */
void dispatcher_run(struct dispatcher *dispatcher);
void dispatcher_finish_post(struct dispatcher *dispatcher, CURLcode code);

/* Gives the turns that are free to those that have queued longest. */
void dispatcher_run_queued(struct dispatcher_context *shared);

/* Ends a sleep or a wait early, and breaks off a request that goes elsewhere than to `url`. That is
 * empty if the webhook is gone. */
void dispatcher_interrupt(struct dispatcher *dispatcher, struct slice url);

static inline bool dispatcher_is_with_other_thread(struct dispatcher *dispatcher) {
    return (dispatcher->state == DISPATCHER_WAITING || dispatcher->state == DISPATCHER_WRITING) &&
           !atomic_load(&dispatcher->is_woken);
}
