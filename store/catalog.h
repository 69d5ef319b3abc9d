/* The meta table: the format version, the collections, discarded numbers, the position in a
 * cluster's log and the state of the write-ahead log. */
#pragma once

#include "store/collection.h"
#include "store/txn.h"

#define META_FORMAT_KEY SLICE("format")

bool catalog_get(struct txn *txn, struct slice name, struct collection *collection);

/* The collection with the least name above `after_name`. */
bool catalog_next(struct txn *txn, struct slice after_name, struct collection *collection);

void catalog_put(struct txn *txn, const struct collection *collection);
void catalog_delete(struct txn *txn, struct slice name);

/* The highest number that was ever used. */
uint64_t catalog_last_number(struct txn *txn);

void catalog_use_number(struct txn *txn, uint32_t number);

/* Rows under a discarded number belong to no collection and are deleted in the background: those
 * of a dropped collection, and those of one that is still being built. */
void catalog_set_discarded(struct txn *txn, uint32_t number, bool is_discarded);

/* The least discarded number from `least` on. */
bool catalog_next_discarded(struct txn *txn, uint32_t least, uint32_t *number);

struct log_position catalog_get_position(struct txn *txn);
struct log_note catalog_get_note(struct txn *txn, uint64_t sequence);

/* At sequence 0, no summaries are left. */
void catalog_put_position(struct txn *txn, const struct log_position *position);

struct merge_state catalog_get_merge_state(struct txn *txn);
void catalog_put_merge_state(struct txn *txn, const struct merge_state *state);
