/* Deletes the rows under discarded collection numbers (catalog.h), so that their pages are
 * reused. */
#pragma once

#include "store/store.h"

/* Deletes about `most_rows`, and at least one commit's worth. Nothing else may write LMDB
 * meanwhile. */
bool garbage_collect(struct store *store, uint64_t most_rows, struct progress progress,
                     bool *has_more, struct error *error);
