/* The best hits so far: by rank, then by id. */
#pragma once

#include "index/plan/query.h"

/* A zeroed struct is empty. */
struct top_k {
    struct hit *hits; /* in the order they came */
    size_t count;
    size_t capacity;
    size_t wanted;
    /* Once there are `wanted` hits, a heap with the worst on top. Small entries move fast. */
    struct top_k_entry {
        double rank;
        size_t hit;
    } * entries;
    size_t entry_capacity;
    struct hit *sorted;
    size_t sorted_capacity;
};

void top_k_free(struct top_k *top_k);
void top_k_reset(struct top_k *top_k, size_t wanted);

static inline bool top_k_is_full(const struct top_k *top_k) {
    return top_k->count == top_k->wanted;
}

/* The top k must be full. */
static inline const struct hit *top_k_worst(const struct top_k *top_k) {
    return &top_k->hits[top_k->entries[0].hit];
}

/* If the top k is full, the hit must beat the worst, which it replaces. */
void top_k_add(struct top_k *top_k, struct hit hit);

/* Adds a hit that comes after all the others. Such hits need no sorting. */
void top_k_append(struct top_k *top_k, struct hit hit);

/* Puts `hits` in order, best first. Nothing may be added afterwards. */
void top_k_sort(struct top_k *top_k);
