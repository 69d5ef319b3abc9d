#include "server/common/thread.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "server/common/log.h"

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

void thread_lower_priority(void) {
    enum { NICENESS = 4 };
    id_t self = (id_t)gettid(); /* on Linux each thread has a priority of its own */
    setpriority(PRIO_PROCESS, self, getpriority(PRIO_PROCESS, self) + NICENESS);
}

void thread_defer_wakeups(void) {
    pthread_setschedparam(pthread_self(), SCHED_BATCH, &(struct sched_param){0});
}
