/* Wakes those who wait for a collection's events. One thread reads each new event once, and tries
 * it on the filters of all who wait, so that a write wakes only the readers that it concerns. No
 * events are queued: who is woken reads them from the store, at whatever pace. */
#pragma once

#include <stdatomic.h>

#include "index/fences/event_filter.h"
#include "store/store.h"

struct feed;

/* From feed_wait until `wake` is called, it is the feed's, and all that it points to must last. */
struct subscription {
    struct slice collection;
    const struct event_filter *filter;
    uint64_t after; /* a seq; the feed raises it past events that the filter turns down */
    int64_t deadline_us;
    const atomic_bool *is_cancelled;
    void (*wake)(void *owner); /* on the feed's thread; it must not block */
    void *owner;

    struct subscription *next;
};

struct feed *feed_start(struct store *store);
/* Every wait must have ended. */
void feed_stop(struct feed *feed);

/* Wakes it once: when an event passes its filter, when its place is no longer kept, at its
 * deadline, or when it is cancelled. */
void feed_wait(struct feed *feed, struct subscription *subscription);

/* Call after setting the is_cancelled of a subscription that may be waiting. */
void feed_note_cancelled(struct feed *feed);
