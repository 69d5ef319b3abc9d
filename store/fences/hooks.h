/* Where fences join the path of a write. All but the first three need the store's write lock. */
#pragma once

#include "store/write/batch_reader.h"
#include "store/write/edit.h"
#include "store/write/staging.h"

/* For a store that is opened for writing, once its log has been replayed. */
bool fences_open(struct store *store, struct error *error);
void fences_close(struct store *store);

/* Whether the batch is likely to cause a rescan, or must wait for one. It needs no lock. */
bool fences_make_slow(struct store *store, const struct batch *batch);

/* The name of a collection whose rescan must be over before the batch is staged, or else empty. It
 * lasts until the lock is let go. */
struct slice fences_blocking_rescan(const struct store *store, const struct write *write);

/* Whether the batch must have a commit to itself. One that changes zones or fences does, since a
 * search of the zones sees only what is committed. */
bool fences_need_own_commit(const struct store *store, const struct batch *batch);

/* Whether the collection has fences; and whether it has those, or is the zones of some. */
bool fences_watch(const struct store *store, struct slice name);
bool fences_concern(const struct store *store, struct slice name);

/* Call when the write snapshot has begun. */
void fences_begin_commit(struct store *store);

/* Stages what a write means for fences, once its own rows are staged and it is not refused. It may
 * still refuse it. If so, or unless it is done, a rollback undoes all. */
enum staging_result fences_stage(struct edit *written, struct write *write,
                                 struct batch_reader *reader);

/* Adds what the expiry of a watched point will put into its commit. False if there was no room. */
bool fences_admit_expiry(struct edit *points, struct slice id, size_t *bytes);

/* Call when the changes have been published. False if the fences could not be read again. */
bool fences_end_commit(struct store *store, const struct changes *changes,
                       const struct batch *first, struct error *error);
