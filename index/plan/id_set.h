/* The ids that a query names, to look up or to leave out. */
#pragma once

#include "base/buffer.h"

/* A zeroed struct is empty. Add the ids, then sort once; the rest needs a sorted set. */
struct id_set {
    struct buffer bytes; /* each id as it came, after a byte with its size */
    struct slice *ids;   /* rising, each once */
    size_t count;
    size_t capacity;
};

void id_set_free(struct id_set *set);

static inline void id_set_clear(struct id_set *set) {
    set->bytes.size = 0;
    set->count = 0;
}

/* Copies the id, which has 1 to 255 bytes. */
void id_set_add(struct id_set *set, struct slice id);
void id_set_sort(struct id_set *set);

/* The place in `ids` of the least one above `id`; `count` if there is none. */
size_t id_set_first_after(const struct id_set *set, struct slice id);
bool id_set_contains(const struct id_set *set, struct slice id);

/* What either of those costs, in the units of `struct budget`. */
static inline uint64_t id_set_search_work(const struct id_set *set) {
    return (uint64_t)(63 - __builtin_clzll(set->count | 1)) / 2;
}

/* Mixes the ids into `hash`. Page tokens hold the result. */
uint64_t id_set_hash(uint64_t hash, const struct id_set *set);
