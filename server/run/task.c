#include "server/run/task.h"

#include <signal.h>

#include "server/log.h"

void desk_open(struct desk *desk, struct store *store, bool is_event_loop) {
    memset(desk, 0, sizeof *desk);
    desk->is_event_loop = is_event_loop;
    desk->snapshot = snapshot_new(store);
}

void desk_clear(struct desk *desk) {
    planner_free(&desk->planner);
    search_free(&desk->search);
    buffer_free(&desk->scratch);
}

void desk_close(struct desk *desk) {
    desk_clear(desk);
    snapshot_free(desk->snapshot);
}

void task_queue_push(struct task_queue *queue, struct task *task) {
    task->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = task;
    queue->last = task;
}

struct task *task_queue_pop(struct task_queue *queue) {
    struct task *task = queue->first;
    if (task) {
        queue->first = task->next;
    }
    return task;
}

pthread_t thread_start(const char *name, void *(*run)(void *context), void *context) {
    sigset_t blocked;
    sigset_t former;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGTERM);
    sigaddset(&blocked, SIGINT);
    sigaddset(&blocked, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &blocked, &former);
    pthread_t thread;
    int status = pthread_create(&thread, NULL, run, context);
    pthread_sigmask(SIG_SETMASK, &former, NULL);
    if (status != 0) {
        log_line(LOG_LEVEL_ERROR, "cannot start a thread: %s", strerror(status));
        _Exit(EXIT_FAILURE);
    }
    pthread_setname_np(thread, name);
    return thread;
}

void thread_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, int64_t deadline_us) {
    struct timespec until = {deadline_us / 1000000, deadline_us % 1000000 * 1000};
    pthread_cond_clockwait(condition, lock, CLOCK_MONOTONIC, &until);
}
