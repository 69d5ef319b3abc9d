/* Applies a batch that is too large for memory, or new indexed fields, by writing the collection
 * afresh under a new number: every table is sorted and appended. That is many times faster than
 * single inserts, fills pages completely, and needs bounded memory, because it commits as it goes.
 * Readers see the old collection until the last commit swaps the numbers, and a crash leaves only
 * discarded rows. */
#pragma once

#include "store/write/write.h"

/* Reads the collection from `source`, where it must have no recent rows, and writes it to `target`,
 * where `number` must be above all in use. The two differ only in a migration. Nothing else may
 * write the target's LMDB meanwhile. Sets the write's outcome. The old rows are discarded, unless
 * `kept_name` is not empty: they then become a collection of that name. */
void rebuild_apply(struct store *source, struct store *target, uint32_t number, struct write *write,
                   struct slice kept_name);
