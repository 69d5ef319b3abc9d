/* Applies batches to the store. Several threads may do so at once, with batches that do not
 * conflict (store_batches_conflict). */
#pragma once

#include "store/write/write.h"

/* Applies the writes in order, in as few commits as it can, and returns when they are on disk.
 * Each is all or nothing, and one that fails does so alone; but after the store has failed on a
 * write with a position, later ones with a position fail too, so that a log is never skipped.
 *
 * A write's events are on disk too by then, unless the store fails after the write itself is: they
 * then follow before the next write to any collection involved.
 *
 * While the recent rows are full it waits for a merge, or does one itself. */
void store_apply(struct store *store, struct write *const *writes, size_t count);

/* Commits only the position of a write that was refused outside a commit. If that fails, the
 * write has failed rather than been refused. */
void store_skip_refused(struct store *store, struct write *refused);

/* Whether applying it is likely to take long, and then to keep other threads' writes waiting for
 * only a small part of that time. */
bool store_write_is_slow(struct store *store, const struct batch *batch);
/* Whether its size alone makes it so. */
bool store_batch_is_large(const struct store *store, const struct batch *batch);

/* Fills in what a write of points would do, without doing it. Any thread may call this, also on a
 * store opened for reading, or on NULL for one that does not exist yet. */
void store_preview(struct store *store, struct write *write);
