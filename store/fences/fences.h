/* Fences, as the users of a store see them. They are changed by batches (fence_batch.h), and their
 * events are read through event_log.h. */
#pragma once

#include "index/fences/membership.h"
#include "store/fences/internal.h"
#include "store/write/batch.h"

/* Called once a commit has changed a collection's events, and they can be read. It runs on the
 * thread that commits, and must not block. */
struct event_listener {
    void (*notify)(void *context, struct slice collection);
    void *context;
};

void store_set_event_listener(struct store *store, struct event_listener listener);

bool store_has_fences(const struct store *store);
bool store_has_rescans(const struct store *store);
/* Changes whenever a fence does. */
uint64_t store_fence_revision(const struct store *store);

/* Whether the two must not be applied at the same time: they are for one collection, or for
 * collections that a fence ties together. It waits for no commit. */
bool store_batches_conflict(struct store *store, const struct batch *a, const struct batch *b);

/* The slices are borrowed from the snapshot. */
bool snapshot_find_fence(struct snapshot *snapshot, struct slice collection, struct slice name,
                         struct fence *fence);

/* The one with the least name above `after_name`. It takes the snapshot's source. */
bool snapshot_next_fence(struct snapshot *snapshot, struct slice collection,
                         struct slice after_name, struct fence *fence);

/* Whether events of a write that has been stored are still to come. */
bool snapshot_has_rescan(struct snapshot *snapshot, struct slice collection);

struct retention {
    uint64_t most_bytes;
    int64_t least_time_ms; /* events that were written before it go */
};

/* What an internal collection needs by now: BATCH_TIMERS or BATCH_TRIM_EVENTS, on the collection
 * *target, which borrows from it. BATCH_NOTHING if nothing is due. */
enum batch_kind snapshot_fence_upkeep(struct snapshot *snapshot, const struct collection *internal,
                                      int64_t now_ms, struct retention retention,
                                      struct slice *target);
