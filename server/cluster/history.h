/* What a node knows of the last LOG_NOTE_COUNT entries. The store keeps the same with the data, so
 * every node that reaches an entry judges it alike, whenever it started and from whatever backup.
 *
 * JetStream can drop repeats too, but each replica decides that for itself, so one that differs in
 * a single entry may go on to number all later ones differently. */
#pragma once

#include "server/cluster/entry.h"

struct history;

struct history *history_new(void);
void history_free(struct history *history);

/* Makes it match the store, which is at `position`. It reads only if they differ. */
bool history_align(struct history *history, struct store *store,
                   const struct log_position *position, struct error *error);

/* Adds the entry after the last, and fills in position->note. `applied` is NULL if the entry
 * changes nothing. */
void history_add(struct history *history, struct log_position *position,
                 const struct log_entry *applied);

enum novelty {
    WRITE_IS_NEW,
    WRITE_IS_REPEAT,  /* of the entry at *original_sequence */
    WRITE_IS_TOO_OLD, /* it might repeat one that is forgotten */
    WRITE_IS_FORKED,  /* its publisher has applied other entries than this node */
};

/* For a write that is the entry after the last. */
enum novelty history_judge(const struct history *history, const struct log_entry *write,
                           uint64_t *original_sequence);
