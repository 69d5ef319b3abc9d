/* A thread with an event loop. It owns its connections: other threads reach them only by posting
 * a task. */
#pragma once

#include <sys/queue.h>

#include "server/common/task.h"
#include "server/common/thread.h"
#include "server/http/transport.h"

enum { WORKER_READ_BYTES = 64 * 1024, ROUND_MOST_CONNECTIONS = 32 };

/* Connections that turn readable together are served together: first every read, then every
 * answer, then every send. A system call leaves the caches and the TLB cold, so the answers come
 * cheaper with none between them. Nothing waits for a round to fill. */
struct round {
    struct connection *connections[ROUND_MOST_CONNECTIONS];
    size_t count;
    bool holds_back_sends;
    struct event *event; /* runs after the loop's other callbacks */
    size_t input_size;
    char input[2 * WORKER_READ_BYTES];
};

struct worker {
    struct transport *transport;
    size_t number;
    struct event_base *events;
    struct thread_context *thread;
    LIST_HEAD(connections, connection) connections;
    struct round round;
    /* Lent to replies, so few are allocated: the outputs of a round, and the body in hand. */
    struct buffer spare_buffers[ROUND_MOST_CONNECTIONS + 1];
    size_t spare_count;
    char date[32]; /* for the Date header, fresh as of the last tick */

    pthread_t handle;
    struct event *tick;
    atomic_int_fast64_t last_tick_us; /* for the watchdog */
    struct task stop_task;
    bool is_stopping;
    int64_t stopping_since_us;

    pthread_mutex_t mailbox_lock;
    struct task_queue mailbox;
    int wakeup;
    struct event *wakeup_event;
};

struct worker *worker_start(struct transport *transport, size_t number, struct error *error);

/* Lets accepted writes finish and be answered, and closes every connection. Nothing may
 * hand the worker a new connection. */
void worker_ask_to_stop(struct worker *worker);
void worker_wait(struct worker *worker);

/* After worker_wait, and after every thread that could post to it has ended. */
void worker_free(struct worker *worker);

/* From any thread. */
void worker_post(struct worker *worker, struct task *task);

/* For connections: an empty buffer for one that has no memory yet, and its return. */
void worker_lend_buffer(struct worker *worker, struct buffer *body);
void worker_take_back_buffer(struct worker *worker, struct buffer *body);

/* For connections, when one has closed. */
void worker_note_closed(struct worker *worker);
