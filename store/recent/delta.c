#include "store/recent/delta.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/hash.h"
#include "base/memory.h"
#include "base/sort_run.h"

/* Random, so that no set of ids collides in every process. */
static uint64_t id_hash_start;

__attribute__((constructor)) static void draw_id_hash_start(void) {
    arc4random_buf(&id_hash_start, sizeof id_hash_start);
}

uint32_t delta_hash_id(struct slice id) {
    return (uint32_t)hash_number(hash_bytes(id_hash_start, id), 0);
}

struct delta *delta_retain(struct delta *delta) {
    atomic_fetch_add_explicit(&delta->references, 1, memory_order_relaxed);
    return delta;
}

void delta_release(struct delta *delta) {
    if (!delta || atomic_fetch_sub(&delta->references, 1) > 1) {
        return;
    }
    buffer_free(&delta->collection_text);
    buffer_free(&delta->rows);
    buffer_free(&delta->term_text);
    free(delta->z);
    free(delta->entries);
    free(delta->change_sums);
    free(delta->id_slots);
    free(delta->z_filter);
    free(delta->row_bits);
    free(delta->terms);
    free(delta->postings);
    free(delta->expiries);
    free(delta->id_order);
    free(delta);
}

/* The first of the `count` values from `first` on that is not below `z`. The loop has no branch
 * that could be mispredicted. */
static inline uint32_t bisect(const uint64_t *values, uint32_t first, uint32_t count, uint64_t z) {
    if (count == 0) {
        return first;
    }
    while (count > 1) {
        uint32_t half = count / 2;
        __builtin_prefetch(&values[first + half / 2]);
        __builtin_prefetch(&values[first + half + half / 2]);
        first += values[first + half - 1] < z ? half : 0;
        count -= half;
    }
    return first + (values[first] < z);
}

/* Exponential search: steps from the hint that grow until they pass `z`. */
static uint32_t gallop(const struct delta *delta, uint64_t z, uint32_t hint) {
    const uint64_t *values = delta->z;
    uint32_t low = hint;
    uint32_t high = hint;
    for (uint32_t step = 1; high < delta->count && values[high] < z; step *= 4) {
        low = high + 1;
        high = delta->count - high > step ? high + step : delta->count;
    }
    for (uint32_t step = 1; low > 0 && values[low - 1] >= z; step *= 4) {
        high = low - 1;
        low = high > step ? high - step : 0;
    }
    return bisect(values, low, high - low, z);
}

uint32_t delta_seek(const struct delta *delta, uint64_t z, struct slice id, uint32_t hint) {
    uint32_t low =
        hint == DELTA_NONE ? bisect(delta->z, 0, delta->count, z) : gallop(delta, z, hint);
    if (id.size == 0 || low == delta->count || delta->z[low] != z) {
        return low;
    }
    uint32_t high = z == UINT64_MAX ? delta->count : gallop(delta, z + 1, low + 1);
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (slice_compare(delta_id(delta, middle), id) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

uint32_t delta_find_id(const struct delta *delta, struct slice id, uint32_t id_hash) {
    uint32_t found = DELTA_NONE;
    for (uint32_t slot = id_hash; delta->id_slots[slot & delta->id_mask] != 0; slot++) {
        uint32_t content = delta->id_slots[slot & delta->id_mask];
        uint32_t entry = (content & delta->id_mask) - 1;
        if ((content ^ id_hash) <= delta->id_mask && slice_equal(delta_id(delta, entry), id)) {
            if (delta_is_row(delta, entry)) {
                return entry;
            }
            found = entry;
        }
    }
    return found;
}

/* The sort is stable, so the rows go in first. */
static uint32_t *sort_by_id(const struct delta *delta) {
    struct sort_run run = {0};
    for (int wants_rows = 1; wants_rows >= 0; wants_rows--) {
        for (uint32_t entry = 0; entry < delta->count; entry++) {
            if (delta_is_row(delta, entry) == wants_rows) {
                sort_run_add_number(&run, delta_id(delta, entry), entry);
            }
        }
    }
    sort_run_sort(&run);
    uint32_t *order = memory_resize(NULL, delta->count, sizeof *order);
    for (uint32_t at = 0; at < delta->count; at++) {
        sort_run_number(&run, at, &order[at]);
    }
    sort_run_free(&run);
    return order;
}

const uint32_t *delta_id_order(const struct delta *delta) {
    /* One at a time, which also bounds the memory that sorting takes. */
    static pthread_mutex_t sorting = PTHREAD_MUTEX_INITIALIZER;
    struct delta *cache = (struct delta *)delta;
    if (!atomic_load(&cache->id_order)) {
        pthread_mutex_lock(&sorting);
        if (!atomic_load(&cache->id_order)) {
            atomic_store(&cache->id_order, sort_by_id(delta));
        }
        pthread_mutex_unlock(&sorting);
    }
    return atomic_load(&cache->id_order);
}

uint32_t delta_seek_term(const struct delta *delta, struct slice from) {
    uint32_t low = 0;
    for (uint32_t high = delta->term_count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (slice_compare(delta_term(delta, middle), from) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

uint32_t delta_find_terms(const struct delta *delta, struct term_range range, uint32_t *first,
                          uint32_t *end) {
    enum { STEPS_BEFORE_BISECTING = 2 };
    *first = *end = delta_seek_term(delta, range.low);
    while (*end < delta->term_count && slice_compare(delta_term(delta, *end), range.high) < 0) {
        *end =
            *end - *first < STEPS_BEFORE_BISECTING ? *end + 1 : delta_seek_term(delta, range.high);
    }
    return delta->terms[*end].first_posting - delta->terms[*first].first_posting;
}

uint32_t delta_seek_expiry(const struct delta *delta, int64_t time_ms) {
    uint32_t low = 0;
    for (uint32_t high = delta->expiry_count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (delta->expiries[middle].time_ms < time_ms) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}
