/* A posting does not say when its point expires, and fetching the point costs many times as much as
 * reading the posting. Usually only a few points are waiting for the sweeper, and it is cheaper to
 * list those. But a million can expire at once, and then a query for ten must not list them all.
 *
 * Which is cheaper is not known in advance. So a load gives up at a limit, and is tried again with
 * a higher one only when fetches have cost several times as much. Either way the query pays a small
 * multiple of the better choice. A false positive costs a fetch, and never changes an answer. */
#include "index/plan/expiry_filter.h"

#include <stdlib.h>

#include "base/hash.h"
#include "base/memory.h"

enum {
    FIRST_LIMIT = 32,
    LIMIT_GROWTH = 4,
    MAX_LIMIT = 128 * 1024,
    EXPIRED_ROW_WORK = 2,
    LOAD_WORK = 6,
};

void expiry_filter_free(struct expiry_filter *filter) {
    free(filter->words);
    *filter = (struct expiry_filter){0};
}

void expiry_filter_reset(struct expiry_filter *filter) {
    *filter = (struct expiry_filter){.words = filter->words, .capacity = filter->capacity};
}

static uint64_t *word_of(const struct expiry_filter *filter, uint64_t hash) {
    return &filter->words[hash >> 6 & (filter->word_count - 1)];
}

static uint64_t bit_of(uint64_t hash) {
    return UINT64_C(1) << (hash & 63);
}

static bool is_set(const struct expiry_filter *filter, uint64_t hash) {
    return *word_of(filter, hash) & bit_of(hash);
}

/* A point has two bits. That of its place is quick to find, and clears most postings. That of its
 * id clears the others that share a coordinate with it. */
static uint64_t hash_of_place(const struct row *row) {
    return hash_number(HASH_START, row->z);
}

static uint64_t hash_of_id(const struct row *row) {
    return hash_number(hash_bytes(HASH_START, row->id), 0);
}

struct expiry_load {
    struct expiry_filter *filter;
    size_t count;
};

static bool add_point(void *context, const struct row *row) {
    struct expiry_load *load = context;
    uint64_t place = hash_of_place(row);
    uint64_t id = hash_of_id(row);
    *word_of(load->filter, place) |= bit_of(place);
    *word_of(load->filter, id) |= bit_of(id);
    load->count++;
    return load->count <= load->filter->word_count;
}

static void try_to_load(struct expiry_filter *filter, struct source *source, int64_t now_ms,
                        uint64_t *work) {
    size_t limit = filter->word_count == 0 ? FIRST_LIMIT : filter->word_count * LIMIT_GROWTH;
    filter->word_count = limit;
    filter->words = memory_grow(filter->words, &filter->capacity, limit, sizeof *filter->words);
    memset(filter->words, 0, limit * sizeof *filter->words);
    struct expiry_load load = {filter, 0};
    filter->is_loaded = source->each_expired(source, now_ms, add_point, &load);
    *work += LOAD_WORK + EXPIRED_ROW_WORK * load.count;
    filter->rows_until_load = limit < MAX_LIMIT ? limit : SIZE_MAX;
}

bool expiry_filter_proves_live(struct expiry_filter *filter, struct source *source, int64_t now_ms,
                               const struct row *posting, uint64_t *work) {
    if (!filter->is_loaded && filter->rows_until_load == 0) {
        try_to_load(filter, source, now_ms, work);
    }
    if (!filter->is_loaded) {
        filter->rows_until_load--;
        return false;
    }
    return !is_set(filter, hash_of_place(posting)) || !is_set(filter, hash_of_id(posting));
}
