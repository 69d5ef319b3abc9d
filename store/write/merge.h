/* Merges a frozen layer into LMDB, in commits of bounded size.
 *
 * One transaction would hold every changed page on the heap, and need room in the file for all
 * their old copies. Many small ones, each with all that some points change, would write most pages
 * of the id and term tables again and again. So each collection goes in two passes, each in key
 * order:
 *
 *   1. The indexes: ids, postings and expiry times. What to delete from them is read from the old
 *      rows, which are still in the points table.
 *   2. The points, with the count tree. Then the fields to track are chosen anew.
 *
 * Between commits the indexes disagree with the points, but only under keys that the layer has, and
 * there it hides them from every reader. Counts cannot be hidden, so each commit of the second pass
 * records how far it came (struct merge_state). After a crash the log gives the same layer again,
 * and the merge goes on from there; the first pass can be repeated at will. */
#pragma once

#include "store/postings/upkeep.h"

/* Set the first four members, and zero the rest. */
struct merge {
    const struct layer *layer;
    /* It includes the layer, and all of it is on disk. Collections that it has dropped are dropped
     * first, which is what frees a full disk. */
    const struct version *version;
    struct merge_state next_state; /* for the last commit */
    struct progress progress;

    uint64_t rows_written;
    bool has_discarded;

    struct txn txn;
    struct merge_state state; /* with its slices in `state_text` or the layer */
    struct buffer state_text;
    size_t dirty_bytes;
    uintptr_t last_address;
    struct upkeep upkeep; /* for the collection in hand */
};

/* Nothing else may write LMDB meanwhile. */
bool merge_run(struct merge *merge, struct store *store, struct error *error);

/* For merge.c and merge_indexes.c. */

/* Looks a key up that is about to be changed, and counts the page that this will dirty. */
bool merge_find(struct merge *merge, enum table table, struct slice key, struct slice *value);

static inline bool merge_must_commit(const struct merge *merge) {
    return merge->dirty_bytes + merge->upkeep.writer.written_bytes >=
           merge->txn.store->limits.dirty_bytes;
}

/* Counts a row or posting as written, and reports progress now and then. */
void merge_count_row(struct merge *merge);

void merge_commit(struct merge *merge);
void merge_indexes(struct merge *merge, const struct delta *delta);
