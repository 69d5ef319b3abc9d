/* Brings a store to today's format, and to a safe page size, by writing it afresh.
 *
 * The new file is built beside the old, which is only read, and takes its name in one step. So a
 * kill or a full disk at any moment leaves a whole store of one format or the other, and the result
 * is compact. */
#pragma once

#include "store/state.h"

bool migration_is_needed(struct store *store);

/* The store must be open for writing, with no threads and no recent rows. It is then open on the
 * new file. It waits until no other process is reading the old one. */
bool migrate(struct store *store, struct progress progress, struct error *error);
