/* A batch on its way into the store, and what came of it. */
#pragma once

#include "store/collection.h"
#include "store/store.h"
#include "store/write/batch.h"

struct write_result {
    uint64_t added;
    uint64_t updated;
    uint64_t repeated; /* points that a later one in the same batch replaced */
    uint64_t removed;
    uint64_t stale;   /* ignored, as older by the collection's time field */
    uint64_t missing; /* patches that were skipped, for lack of a point */
    bool has_time_field;
    bool has_more; /* a sweep, or its like for fences, stopped at its limit */
    uint64_t etag; /* of the point that a batch of one has left; else 0 */
};

struct write {
    struct batch batch;
    bool has_position; /* store `position` with the batch's effects, even if the batch is refused */
    struct log_position position;
    struct progress progress;

    /* Filled by store_apply. */
    bool has_succeeded;
    /* If it has not: the data refuses this batch, as it would on every replica. Otherwise the
     * store failed, and the position was not stored either. */
    bool is_refused;
    struct write_result result;
    char repeated_id[ID_MAX_BYTES + 1]; /* one of result.repeated; empty if it is not known */
    struct error error;
};
