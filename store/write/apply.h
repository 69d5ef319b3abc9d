/* Applies batches to the store. Only one thread at a time may call these. */
#pragma once

#include "store/collection.h"
#include "store/store.h"
#include "store/write/batch.h"

struct write_result {
    uint64_t added;
    uint64_t updated;
    uint64_t repeated; /* points that a later one in the same batch replaced */
    uint64_t removed;
};

struct write {
    struct batch batch;
    bool has_position; /* store `position` with the batch's effects, even if the batch is refused */
    struct log_position position;
    /* Optional. Called now and then during a long write, with the share done from 0 to 1. */
    void (*progress)(void *context, double share);
    void *context;

    /* Filled by store_apply. */
    bool has_succeeded;
    /* If it has not: the data refuses this batch, as it would on every replica. Otherwise the
     * store failed, and the position was not stored either. */
    bool is_refused;
    struct write_result result;
    struct error error;
};

/* Applies the writes in order, in as few commits as it can, and returns when they are on disk.
 * Each is all or nothing, and one that fails does so alone; but after the store has failed on a
 * write with a position, later ones with a position fail too, so that a log is never skipped. */
void store_apply(struct store *store, struct write *const *writes, size_t count);

/* Fills in what a BATCH_PUT would do, without doing it. Any thread may call this, also on a store
 * opened for reading, or on NULL for one that does not exist yet. */
void store_preview(struct store *store, struct write *write);

/* Whether store_tidy may have work after this batch, whatever its outcome. */
bool store_write_may_leave_garbage(const struct batch *batch);

/* Deletes some of the rows that dropped and rebuilt collections left behind. */
bool store_collect_garbage(struct store *store, bool *has_more, struct error *error);
