#include "server/http/worker.h"

#include <event2/event.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/http/connection.h"

/* Deadlines are checked by one timer for all connections, which spares each request its own. */
enum { TICK_US = 250 * 1000 };

enum { SPARE_BUFFER_MOST_BYTES = 256 * 1024 };

static void refresh_time(struct worker *worker) {
    time_t now = time(NULL);
    struct tm utc;
    strftime(worker->date, sizeof worker->date, "%a, %d %b %Y %H:%M:%S GMT", gmtime_r(&now, &utc));
    atomic_store(&worker->last_tick_us, clock_steady_us());
}

static void tick(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    struct worker *worker = context;
    refresh_time(worker);
    connections_check(worker);
}

static void end_round(evutil_socket_t unused, short what, void *worker) {
    (void)unused, (void)what;
    connections_serve_round(worker);
}

static void run_posted_tasks(evutil_socket_t wakeup, short what, void *context) {
    (void)what;
    struct worker *worker = context;
    eventfd_t wakeups;
    eventfd_read(wakeup, &wakeups);
    pthread_mutex_lock(&worker->mailbox_lock);
    struct task_queue tasks = worker->mailbox;
    worker->mailbox = (struct task_queue){0};
    pthread_mutex_unlock(&worker->mailbox_lock);
    for (struct task *task; (task = task_queue_pop(&tasks));) {
        task->run(task->context, worker->thread);
    }
}

void worker_post(struct worker *worker, struct task *task) {
    pthread_mutex_lock(&worker->mailbox_lock);
    bool was_empty = worker->mailbox.first == NULL;
    task_queue_push(&worker->mailbox, task);
    pthread_mutex_unlock(&worker->mailbox_lock);
    if (was_empty) {
        eventfd_write(worker->wakeup, 1);
    }
}

static void *run_loop(void *context) {
    struct worker *worker = context;
    event_base_dispatch(worker->events);
    return NULL;
}

struct worker *worker_start(struct transport *transport, size_t number, struct error *error) {
    int wakeup = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    struct event_base *events = wakeup < 0 ? NULL : event_base_new();
    if (!events) {
        error_set_from_errno(error, "cannot start an event loop");
        return NULL;
    }
    struct worker *worker = memory_new(1, sizeof *worker);
    worker->transport = transport;
    worker->number = number;
    worker->events = events;
    worker->wakeup = wakeup;
    worker->thread = transport->service->open_thread(transport->service_context);
    pthread_mutex_init(&worker->mailbox_lock, NULL);
    worker->wakeup_event =
        event_new(events, wakeup, EV_READ | EV_PERSIST, run_posted_tasks, worker);
    worker->tick = event_new(events, -1, EV_PERSIST, tick, worker);
    worker->round.event = event_new(events, -1, 0, end_round, worker);
    event_add(worker->wakeup_event, NULL);
    event_add(worker->tick, &(struct timeval){.tv_usec = TICK_US});
    refresh_time(worker);
    worker->handle = thread_start("zgeo-worker", run_loop, worker);
    return worker;
}

void worker_lend_buffer(struct worker *worker, struct buffer *body) {
    if (!body->data && worker->spare_count > 0) {
        *body = worker->spare_buffers[--worker->spare_count];
        body->size = 0;
    }
}

void worker_take_back_buffer(struct worker *worker, struct buffer *body) {
    if (body->data && body->capacity <= SPARE_BUFFER_MOST_BYTES &&
        worker->spare_count < COUNT_OF(worker->spare_buffers)) {
        worker->spare_buffers[worker->spare_count++] = *body;
        *body = (struct buffer){0};
    }
}

void worker_note_closed(struct worker *worker) {
    if (worker->is_stopping && LIST_EMPTY(&worker->connections)) {
        event_base_loopbreak(worker->events);
    }
}

static void begin_stop(void *context, struct thread_context *thread) {
    (void)thread;
    struct worker *worker = context;
    worker->is_stopping = true;
    worker->stopping_since_us = clock_steady_us();
    connections_check(worker);
    worker_note_closed(worker);
}

void worker_ask_to_stop(struct worker *worker) {
    worker->stop_task = (struct task){.run = begin_stop, .context = worker};
    worker_post(worker, &worker->stop_task);
}

void worker_wait(struct worker *worker) {
    pthread_join(worker->handle, NULL);
}

void worker_free(struct worker *worker) {
    event_free(worker->tick);
    event_free(worker->round.event);
    event_free(worker->wakeup_event);
    event_base_free(worker->events);
    close(worker->wakeup);
    worker->transport->service->close_thread(worker->thread);
    while (worker->spare_count > 0) {
        buffer_free(&worker->spare_buffers[--worker->spare_count]);
    }
    free(worker);
}
