#include "server/cluster/outcome.h"

#include <assert.h>
#include <stdlib.h>

#include "base/memory.h"
#include "store/write/batch_reader.h"

/* A retry without an id has drawn a new one, but must be told the one that was stored. */
static void append_only_id(struct buffer *out, const struct batch *batch) {
    struct error ignored; /* the store has just read the same bytes */
    struct batch_reader reader = batch_reader_open(batch, &ignored);
    struct operation operation;
    if (batch_reader_next(&reader, &operation)) {
        buffer_append(out, operation.id);
    }
    batch_reader_close(&reader);
}

struct write_outcome outcome_of(const struct write *applied, struct write_id id,
                                struct write_key key) {
    const struct batch *batch = &applied->batch;
    struct write_outcome outcome = {applied->position.sequence, 0, id, key,
                                    .result = applied->result};
    if (!applied->has_succeeded) {
        outcome.refusal = applied->error.code;
        buffer_append_text(&outcome.text, applied->error.message);
    } else if (key.is_set && batch->kind == BATCH_PUT && batch->point_count == 1) {
        append_only_id(&outcome.text, batch);
    }
    return outcome;
}

void outcome_copy_to(const struct write_outcome *outcome, struct write *write) {
    struct slice text = buffer_slice(&outcome->text);
    write->position.sequence = outcome->sequence;
    write->result = outcome->result;
    write->has_succeeded = outcome->refusal == ERROR_NONE;
    write->is_refused = !write->has_succeeded;
    if (write->is_refused) {
        error_set(&write->error, outcome->refusal, "%.*s", (int)text.size, slice_text(text));
    } else if (text.size > 0) {
        memcpy(write->batch.first_id, text.data, text.size);
        write->batch.first_id_size = text.size;
    }
}

/* Rank 0 is the oldest. */
static struct write_outcome *ranked(const struct outcome_cache *cache, size_t rank) {
    return &cache->ring[(cache->oldest + rank) % OUTCOME_CACHE_CAPACITY];
}

static void evict_oldest(struct outcome_cache *cache) {
    buffer_free(&ranked(cache, 0)->text);
    cache->oldest = (cache->oldest + 1) % OUTCOME_CACHE_CAPACITY;
    cache->count--;
}

void outcome_cache_add(struct outcome_cache *cache, struct write_outcome outcome) {
    if (!cache->ring) {
        cache->ring = memory_new(OUTCOME_CACHE_CAPACITY, sizeof *cache->ring);
    }
    assert(cache->count == 0 || outcome.sequence > ranked(cache, cache->count - 1)->sequence);
    if (cache->count == OUTCOME_CACHE_CAPACITY) {
        evict_oldest(cache);
    }
    *ranked(cache, cache->count) = outcome;
    cache->count++;
}

const struct write_outcome *outcome_cache_find(const struct outcome_cache *cache,
                                               uint64_t sequence) {
    size_t low = 0;
    size_t high = cache->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        const struct write_outcome *outcome = ranked(cache, middle);
        if (outcome->sequence == sequence) {
            return outcome;
        }
        if (outcome->sequence < sequence) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return NULL;
}

void outcome_cache_free(struct outcome_cache *cache) {
    while (cache->count > 0) {
        evict_oldest(cache);
    }
    free(cache->ring);
    *cache = (struct outcome_cache){0};
}
