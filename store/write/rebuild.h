/* Applies a large batch, or new settings, by writing the collection afresh under a new number:
 * every table is sorted and appended. That is many times faster than single inserts, fills pages
 * completely, and needs bounded memory, because it commits as it goes. Readers see the old
 * collection until the last commit swaps the numbers, and a crash leaves only discarded rows. */
#pragma once

#include "store/write/apply.h"

/* For BATCH_PUT and BATCH_CONFIGURE. Sets the write's result, and its error if it returns false. */
bool rebuild_apply(struct store *store, struct write *write);
