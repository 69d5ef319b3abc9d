/* The best hits so far: by rank, then by id. */
#pragma once

#include "index/plan/query.h"

/* A zeroed struct is empty. */
struct ranking {
    struct hit *hits; /* in the order they came */
    size_t count;
    size_t capacity;
    size_t wanted;
    /* Once there are `wanted` hits, a heap with the worst on top. Small entries move fast. */
    struct ranking_entry {
        double rank;
        size_t hit;
    } * entries;
    size_t entry_capacity;
    struct hit *sorted;
    size_t sorted_capacity;
};

void ranking_free(struct ranking *ranking);
void ranking_reset(struct ranking *ranking, size_t wanted);

static inline bool ranking_is_full(const struct ranking *ranking) {
    return ranking->count == ranking->wanted;
}

/* The ranking must be full. */
static inline const struct hit *ranking_worst(const struct ranking *ranking) {
    return &ranking->hits[ranking->entries[0].hit];
}

/* If the ranking is full, the hit must beat the worst, which it replaces. */
void ranking_add(struct ranking *ranking, struct hit hit);

/* Adds a hit that comes after all the others. Such a ranking needs no sorting. */
void ranking_append(struct ranking *ranking, struct hit hit);

/* Puts `hits` in order, best first. Nothing may be added afterwards. */
void ranking_sort(struct ranking *ranking);
