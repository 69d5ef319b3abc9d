/* Works out what a write changes, against a snapshot and the writes that share its commit. Nothing
 * is stored yet, so a write that is refused halfway is simply rolled back. */
#pragma once

#include "store/recent/changes.h"
#include "store/snapshot.h"
#include "store/write/write.h"

enum staging_result {
    STAGING_DONE,          /* it is among the changes, or refused */
    STAGING_NEEDS_REBUILD, /* it is too large for memory, or changes what is indexed */
    STAGING_FAILED,        /* the store or the batch is damaged */
};

/* Needs the store's write lock, and its write snapshot begun. Unless it is done, the changes are
 * left as they were. A sweep must be the first of its commit. */
enum staging_result stage_write(struct store *store, struct changes *changes, struct write *write);
