/* Starting threads, and waiting in them. */
#pragma once

#include <pthread.h>
#include <stdint.h>

/* Starts a named thread that takes no signals. The process cannot go on without it. */
pthread_t thread_start(const char *name, void *(*run)(void *context), void *context);

/* Waits on the condition, at most until clock_steady_us() reaches `deadline_us`. */
void thread_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, int64_t deadline_us);

/* For a thread whose work should yield to the event loops. */
void thread_lower_priority(void);
/* On a busy core the thread then waits for its turn when it wakes, instead of interrupting whoever
 * runs. Its share of the core stays the same. */
void thread_defer_wakeups(void);
