#include "server/cluster/outcome.h"

#include <assert.h>
#include <stdlib.h>

#include "base/memory.h"

enum { MOST_CACHED = 100 * 1000 };

struct cached_outcome {
    struct write_outcome outcome;
    struct cached_outcome *newer;
};

/* A retry without an id has drawn a new one, but must be told the one that was stored. */
static void append_only_id(struct buffer *out, const struct batch *batch) {
    struct spool_reader reader = spool_reader_at(&batch->payload, 0, spool_size(&batch->payload));
    uint64_t z;
    struct slice id;
    struct slice value;
    struct error ignored; /* the store has just read the same bytes */
    if (batch_read_point(&reader, &z, &id, &value, &ignored)) {
        buffer_append(out, id);
    }
    spool_reader_free(&reader);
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

static void evict_oldest(struct outcome_cache *cache) {
    struct cached_outcome *oldest = cache->oldest;
    cache->oldest = oldest->newer;
    cache->count--;
    buffer_free(&oldest->outcome.text);
    free(oldest);
}

void outcome_cache_add(struct outcome_cache *cache, struct write_outcome outcome) {
    struct cached_outcome *cached = memory_new(1, sizeof *cached);
    cached->outcome = outcome;
    if (cache->oldest) {
        assert(outcome.sequence > cache->newest->outcome.sequence);
        cache->newest->newer = cached;
    } else {
        cache->oldest = cached;
    }
    cache->newest = cached;
    cache->count++;
    if (cache->count > MOST_CACHED) {
        evict_oldest(cache);
    }
}

const struct write_outcome *outcome_cache_find(const struct outcome_cache *cache,
                                               uint64_t sequence) {
    const struct cached_outcome *found = cache->oldest;
    while (found && found->outcome.sequence < sequence) {
        found = found->newer;
    }
    return found && found->outcome.sequence == sequence ? &found->outcome : NULL;
}

void outcome_cache_free(struct outcome_cache *cache) {
    while (cache->oldest) {
        evict_oldest(cache);
    }
}
