#include "server/cluster/waits.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/common/thread.h"

struct wait {
    TAILQ_ENTRY(wait) link;
    uint64_t position;
    int64_t deadline_us;
    void (*wake)(void *owner);
    void *owner;
};

struct waits {
    atomic_uint_fast64_t position;
    int64_t timeout_us;
    pthread_t timer;

    pthread_mutex_t lock; /* for the members below */
    pthread_cond_t has_news;
    TAILQ_HEAD(, wait) by_deadline;
    bool is_stopping;
};

/* This and the next need the lock. */
static void end_wait(struct waits *waits, struct wait *wait) {
    TAILQ_REMOVE(&waits->by_deadline, wait, link);
    wait->wake(wait->owner);
    free(wait);
}

static void end_those_due(struct waits *waits, int64_t now_us) {
    uint64_t position = waits_position(waits);
    for (struct wait *wait = TAILQ_FIRST(&waits->by_deadline), *next; wait; wait = next) {
        next = TAILQ_NEXT(wait, link);
        if (wait->position <= position || wait->deadline_us <= now_us) {
            end_wait(waits, wait);
        }
    }
}

static void *keep_time(void *context) {
    enum { GRAIN_US = 10 * 1000, IDLE_US = 60 * 1000 * 1000 };
    struct waits *waits = context;
    pthread_mutex_lock(&waits->lock);
    while (!waits->is_stopping) {
        const struct wait *first = TAILQ_FIRST(&waits->by_deadline);
        thread_wait_until(&waits->has_news, &waits->lock,
                          first ? first->deadline_us + GRAIN_US : clock_steady_us() + IDLE_US);
        end_those_due(waits, clock_steady_us());
    }
    pthread_mutex_unlock(&waits->lock);
    return NULL;
}

struct waits *waits_start(uint64_t position, uint64_t timeout_ms) {
    struct waits *waits = memory_new(1, sizeof *waits);
    atomic_init(&waits->position, position);
    waits->timeout_us = (int64_t)timeout_ms * 1000;
    pthread_mutex_init(&waits->lock, NULL);
    pthread_cond_init(&waits->has_news, NULL);
    TAILQ_INIT(&waits->by_deadline);
    waits->timer = thread_start("zgeo-waits", keep_time, waits);
    return waits;
}

void waits_stop(struct waits *waits) {
    pthread_mutex_lock(&waits->lock);
    waits->is_stopping = true;
    pthread_cond_signal(&waits->has_news);
    pthread_mutex_unlock(&waits->lock);
    pthread_join(waits->timer, NULL);
    free(waits);
}

uint64_t waits_position(const struct waits *waits) {
    return atomic_load(&waits->position);
}

void waits_advance(struct waits *waits, uint64_t position) {
    pthread_mutex_lock(&waits->lock);
    atomic_store(&waits->position, position);
    end_those_due(waits, clock_steady_us());
    pthread_mutex_unlock(&waits->lock);
}

void waits_add(struct waits *waits, uint64_t position, void (*wake)(void *owner), void *owner) {
    pthread_mutex_lock(&waits->lock);
    if (position <= waits_position(waits)) {
        wake(owner);
    } else {
        struct wait *wait = memory_new(1, sizeof *wait);
        *wait = (struct wait){.position = position,
                              .deadline_us = clock_steady_us() + waits->timeout_us,
                              .wake = wake,
                              .owner = owner};
        if (TAILQ_EMPTY(&waits->by_deadline)) {
            pthread_cond_signal(&waits->has_news);
        }
        TAILQ_INSERT_TAIL(&waits->by_deadline, wait, link);
    }
    pthread_mutex_unlock(&waits->lock);
}

void waits_cancel(struct waits *waits, const void *owner) {
    pthread_mutex_lock(&waits->lock);
    struct wait *wait = TAILQ_FIRST(&waits->by_deadline);
    while (wait && wait->owner != owner) {
        wait = TAILQ_NEXT(wait, link);
    }
    if (wait) {
        end_wait(waits, wait);
    }
    pthread_mutex_unlock(&waits->lock);
}
