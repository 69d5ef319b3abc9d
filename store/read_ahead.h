/* When the kernel may read more of the store's file than the page that is wanted.
 *
 * It reads megabytes around each missing page of a map. That suits a pass over a table, but a
 * search needs a few pages, and on a store larger than memory the rest would push out useful ones.
 * So a writer's map has read-ahead only while some long piece of work holds it. The advice is for
 * the whole map, as LMDB's pages lie anywhere, so searches get it too meanwhile.
 *
 * A page at a time, a busy daemon would take many times longer to fill a cold cache. It therefore
 * holds read-ahead itself, and is warming up, once its single reads have taken about as long as
 * reading the whole file would, provided that the file fits in memory. At worst that doubles the
 * cost of the best choice, and a few searches still read only what they need.
 *
 * Any thread may call these. On a zeroed struct they do nothing: other maps always read ahead. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct read_ahead {
    void *map;
    size_t map_bytes;
    pthread_mutex_t lock; /* for all below */
    unsigned holder_count;
    bool is_warming_up;
    uint64_t faults_before; /* the process's count at the last decision */
    uint64_t faults_seen;
    int64_t last_fault_us;
};

/* For the map that holds the address `inside`, which must have MADV_RANDOM. No other thread may be
 * using the struct. Without /proc the map is not found, and never reads ahead. */
void read_ahead_attach(struct read_ahead *read_ahead, const void *inside);

/* Holds may overlap; each needs its release. */
void read_ahead_hold(struct read_ahead *read_ahead);
void read_ahead_release(struct read_ahead *read_ahead);

/* Whether so many scattered pages are had sooner by reading the whole file. */
bool read_ahead_pays(uint64_t page_count, uint64_t file_bytes);

/* How often the process has waited for a page from disk. */
uint64_t read_ahead_count_faults(void);

/* Begins or ends the warming up, given that count. Call it now and then while the store is used. */
void read_ahead_review(struct read_ahead *read_ahead, uint64_t file_bytes, uint64_t faults,
                       int64_t now_us);
