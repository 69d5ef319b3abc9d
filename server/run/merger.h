/* The threads that maintain the store. One merges recent rows into LMDB and collects garbage, and
 * the other compacts them meanwhile. */
#pragma once

#include "store/store.h"

struct merger;

struct merger *merger_start(struct store *store);
/* Finishes the merge in hand, then frees the merger. */
void merger_stop(struct merger *merger);
