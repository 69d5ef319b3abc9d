/* The work that writes leave behind: compacting recent rows, merging them into LMDB, and deleting
 * the rows of dropped and rebuilt collections. A write does whatever it cannot go on without, so
 * all of this is optional; a daemon does it ahead of time. Any thread may call these. */
#pragma once

#include <stdatomic.h>

#include "store/store.h"

/* Compacts the recent rows, and freezes them if they are due. Call it once a commit is answered. */
void store_settle(struct store *store);

enum maintenance { MAINTENANCE_NONE_DUE, MAINTENANCE_DONE_SOME, MAINTENANCE_FAILED };

/* One merge, or some garbage collection. After a while without writes it merges everything.
 * `progress` is called every few dozen rows, with no share. */
enum maintenance store_maintain(struct store *store, struct progress progress, struct error *error);
/* Whether a write is held up by the maintenance in hand. */
bool store_is_maintenance_awaited(struct store *store);
/* Returns when maintenance may be due, after a second, or when *is_stopping is set and
 * store_wake_maintenance called. */
void store_await_maintenance(struct store *store, const atomic_bool *is_stopping);
void store_wake_maintenance(struct store *store);

/* Merges all recent rows. Unless writes go on meanwhile, the data file then needs no log. */
bool store_checkpoint(struct store *store, struct progress progress, struct error *error);
/* Deletes some of the rows that dropped and rebuilt collections left behind. */
bool store_collect_garbage(struct store *store, bool *has_more, struct error *error);
