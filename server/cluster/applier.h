/* Gathers log entries, has the writer commit them together with their position, and tells those
 * who wait. Only one commit is under way at a time, so none can pass one that failed. */
#pragma once

#include "server/cluster/replica.h"

struct applier;

struct applier *applier_new(struct replica *replica, struct log_position position);

/* It must be empty. */
void applier_free(struct applier *applier);

/* Of the last entry that is on disk. */
const struct log_position *applier_position(const struct applier *applier);

bool applier_is_empty(const struct applier *applier);
bool applier_is_full(const struct applier *applier);

/* Each adds one entry to an applier that is not full. The last takes `payload` over. */
void applier_skip(struct applier *applier, struct log_position position);
void applier_add_duplicate(struct applier *applier, struct log_position position,
                           struct write_id id, uint64_t original_sequence);
void applier_add(struct applier *applier, struct log_position position,
                 const struct log_entry *entry, struct spool payload);

/* Forgets what was added since the last commit. */
void applier_discard(struct applier *applier);

/* Leaves it empty. If the store fails, the position is that of the last entry before the failure.
 */
bool applier_commit(struct applier *applier, struct error *error);
