/* A consistent view of the store. Each reading thread keeps one, and begins and ends it around each
 * request; that allocates nothing, and waits for no write. An open snapshot keeps the writer from
 * reusing pages, so never wait for a client with one. What it returns lasts until it ends. */
#pragma once

#include "index/source.h"
#include "store/collection.h"
#include "store/store.h"

struct snapshot;

struct snapshot *snapshot_new(struct store *store);
void snapshot_free(struct snapshot *snapshot);

/* From now on it has the kernel read ahead whenever it is open, as suits long scans. */
void snapshot_read_ahead(struct snapshot *snapshot);

void snapshot_begin(struct snapshot *snapshot);

/* Fails if any read since the beginning did; what they returned is then incomplete. */
bool snapshot_end(struct snapshot *snapshot, struct error *error);

bool snapshot_find_collection(struct snapshot *snapshot, struct slice name,
                              struct collection *collection);

/* The collection with the least name above `after_name`. */
bool snapshot_next_collection(struct snapshot *snapshot, struct slice after_name,
                              struct collection *collection);

/* The same, with the internal ones after the others. */
bool snapshot_next_any_collection(struct snapshot *snapshot, struct slice after_name,
                                  struct collection *collection);

/* An expired point is found too, until it is swept. row->id is `id` itself. */
bool snapshot_find_point(struct snapshot *snapshot, const struct collection *collection,
                         struct slice id, struct row *row);

/* No point of the collection expires before this; 0 if none ever does. */
int64_t snapshot_first_expiry_ms(struct snapshot *snapshot, const struct collection *collection);

struct log_position snapshot_log_position(struct snapshot *snapshot);

/* Of one of the last LOG_NOTE_COUNT entries. */
struct log_note snapshot_log_note(struct snapshot *snapshot, uint64_t sequence);

/* For the planner. It replaces the source that the last call returned. */
struct source *snapshot_source(struct snapshot *snapshot, const struct collection *collection);

/* For the store's own files. */
struct view *snapshot_view(struct snapshot *snapshot);
