/* Keeps the stack of layers low, without making writes wait for that.
 *
 * Joining two layers copies both, which for the largest takes a tenth of a second. So a commit
 * joins only small ones, and a background thread the rest. That thread never waits for the write
 * lock, which a busy writer holds nearly all the time: it leaves its result for the next commit to
 * adopt. If it falls behind, or there is none, commits do its work. */
#pragma once

#include <stdatomic.h>

#include "store/store.h"

/* Joins two large layers, if any are due. One thread at a time. */
bool store_compact(struct store *store, struct progress progress);
/* Returns when that may be due, or after store_wake_compaction. */
void store_await_compaction(struct store *store);
void store_wake_compaction(struct store *store);

/* For the store's own files. The first needs the write lock. */
void compaction_settle(struct store *store);
void compaction_discard(struct store *store);
