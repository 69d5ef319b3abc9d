/* What came of applying an entry, for the client that waits for it or asks again. */
#pragma once

#include "server/cluster/entry.h"

struct write_outcome {
    uint64_t sequence;
    uint64_t
        original_sequence; /* if not 0, it duplicates that entry, and nothing else came of it */
    struct write_id id;
    struct write_key key;
    struct write_result result;
    enum error_code refusal; /* ERROR_NONE if it succeeded */
    struct buffer text;      /* why it was refused, or else the id of its one point */
};

/* `applied` has succeeded or been refused. The caller frees outcome.text. */
struct write_outcome outcome_of(const struct write *applied, struct write_id id,
                                struct write_key key);

/* Makes `write` look as if it had been applied itself. */
void outcome_copy_to(const struct write_outcome *outcome, struct write *write);

enum { OUTCOME_CACHE_CAPACITY = 100 * 1000 };

/* The outcomes of recent writes that had a key: a ring in the order of their sequences. A zeroed
 * struct holds none. */
struct outcome_cache {
    struct write_outcome *ring;
    size_t oldest; /* an index into `ring` */
    size_t count;
};

/* Takes outcome.text over, and may evict the oldest. */
void outcome_cache_add(struct outcome_cache *cache, struct write_outcome outcome);

/* NULL if it was evicted, or was applied before this node started. */
const struct write_outcome *outcome_cache_find(const struct outcome_cache *cache,
                                               uint64_t sequence);

void outcome_cache_free(struct outcome_cache *cache);
