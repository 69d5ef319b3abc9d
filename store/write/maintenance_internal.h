/* What apply.c needs of maintenance.c. */
#pragma once

#include "store/state.h"
#include "store/write/write.h"

/* These need the write lock. The first lets go of it while it waits. */
bool maintenance_make_room(struct store *store, const struct batch *batch, struct error *error);
bool maintenance_start_log(struct store *store, struct error *error);
/* After the log could not grow. Returns whether another try may succeed at once. */
bool maintenance_free_log_room(struct store *store);
void maintenance_note_broken(struct store *store, const struct error *cause);

/* Takes a turn at LMDB, with the write's collection wholly merged and no garbage left. */
bool maintenance_begin_rebuild(struct store *store, struct write *write, uint32_t *number);
void maintenance_end_rebuild(struct store *store, const struct write *write);
