/* Work that one thread hands to another, and the desk on which it is done. */
#pragma once

#include <pthread.h>

#include "index/plan/planner.h"
#include "proto/request/search.h"
#include "store/snapshot.h"

/* One thread's reusable means of reading. */
struct desk {
    bool is_event_loop; /* where nothing may take long */
    struct snapshot *snapshot;
    struct planner planner;
    struct search search;
    struct buffer scratch;
};

void desk_open(struct desk *desk, struct store *store, bool is_event_loop);
void desk_close(struct desk *desk);

/* Gives back the memory that a large query took. */
void desk_clear(struct desk *desk);

/* Its owner keeps it alive until it has run. */
struct task {
    void (*run)(void *context, struct desk *desk);
    void *context;
    struct task *next;
};

/* First in, first out. A zeroed struct is empty. The caller provides the lock. */
struct task_queue {
    struct task *first;
    struct task *last;
};

void task_queue_push(struct task_queue *queue, struct task *task);

/* NULL if there is none. */
struct task *task_queue_pop(struct task_queue *queue);

/* Starts a named thread that takes no signals. The process cannot go on without it. */
pthread_t thread_start(const char *name, void *(*run)(void *context), void *context);

/* Waits on the condition, at most until clock_steady_us() reaches `deadline_us`. */
void thread_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, int64_t deadline_us);
