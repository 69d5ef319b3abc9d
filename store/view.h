/* An LMDB snapshot, and the version that goes with it.
 *
 * The two cannot be taken in one step. A version that is a little older than the snapshot is still
 * right, unless a merge has meanwhile begun or ended. Both raise the store's epoch, after the new
 * version is published and before LMDB changes. So a view takes the version, then the snapshot, and
 * starts over if the epoch has moved. */
#pragma once

#include "store/txn.h"

/* A zeroed struct is ready. */
struct view {
    struct txn txn;
    struct version *version;
    struct merge_state merge_state; /* read only if a layer is frozen */
    size_t first_layer;             /* 1 if the frozen layer is wholly in the snapshot */
};

/* As the functions of txn.h. A failure is the transaction's. */
void view_begin(struct view *view, struct store *store);
void view_pause(struct view *view);
bool view_end(struct view *view, struct error *error);

/* The frozen layer's delta of a collection, if a merge of it may be under way. Else NULL. */
const struct delta *view_merging_delta(const struct view *view,
                                       const struct collection *collection);
/* How many entries of such a delta are in the points table. */
uint32_t merge_state_entries_done(const struct merge_state *state, const struct delta *delta);

/* A new reference to the current version. */
struct version *store_acquire_version(struct store *store);
/* Takes the reference over. Needs the write lock. */
void store_publish_version(struct store *store, struct version *version);
