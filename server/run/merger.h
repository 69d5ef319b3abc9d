/* The thread that maintains the store: it merges recent rows into LMDB, and collects garbage. */
#pragma once

#include "store/store.h"

struct merger;

struct merger *merger_start(struct store *store);
/* Finishes the merge in hand, then frees the merger. */
void merger_stop(struct merger *merger);
