/* What some commits have changed in one collection: a sorted run in memory, with the same indexes
 * as the stored tables. It never changes once it is made, so any thread reads it without a lock.
 *
 * An entry says, of one key (Z, id): "the row here is now this", or, as a tombstone, "there is no
 * row here". It hides whatever older deltas and LMDB have under that key, postings included. A move
 * is two entries. A key that was filled and emptied again has none, so a point that has moved
 * fifty times costs no more than one that has moved once. */
#pragma once

#include <stdatomic.h>

#include "store/collection.h"
#include "store/layout.h"

#define DELTA_NONE UINT32_MAX

struct delta {
    atomic_uint references;
    size_t memory_bytes;

    struct collection collection; /* as it is after these changes */
    struct buffer collection_text;
    bool is_dropped;
    int64_t earliest_expiry_ms; /* as in struct source, for the whole collection */

    /* The entries, by Z and id. `entries` has one more, which ends the last. */
    uint32_t count;
    uint64_t *z;
    struct delta_entry {
        uint32_t offset; /* in `rows`: the id's size, the id, the value */

        uint32_t id_hash;
    } * entries;
    struct buffer rows;
    int32_t
        *change_sums; /* as in struct change_run; an entry that takes a point away is a tombstone */

    /* A hash table by id. Under the mask a slot has its entry plus 1, and above it bits of the
     * hash. */
    uint32_t *id_slots;
    uint32_t id_mask;
    uint64_t *z_filter; /* a Bloom filter with one hash function */
    unsigned z_filter_shift;
    uint64_t *row_bits; /* a bit for each entry that is no tombstone */

    /* The inverted index. `terms` has one more too. A term's postings are entries, in order. */
    uint32_t term_count;
    struct delta_term {
        uint32_t offset; /* in `term_text` */
        uint32_t first_posting;
    } * terms;
    struct buffer term_text;
    uint32_t *postings;

    /* By time, then entry. */
    uint32_t expiry_count;
    struct delta_expiry {
        int64_t time_ms;
        uint32_t entry;
    } * expiries;

    _Atomic(uint32_t *) id_order; /* see delta_id_order */
};

struct delta *delta_retain(struct delta *delta);
void delta_release(struct delta *delta);

/* Differs from process to process. */
uint32_t delta_hash_id(struct slice id);

static inline struct slice delta_id(const struct delta *delta, uint32_t entry) {
    const char *bytes = delta->rows.data + delta->entries[entry].offset;
    return (struct slice){bytes + 1, (uint8_t)bytes[0]};
}

static inline bool delta_is_row(const struct delta *delta, uint32_t entry) {
    return delta->change_sums[entry + 1] >= delta->change_sums[entry];
}

static inline struct slice delta_value(const struct delta *delta, uint32_t entry) {
    struct slice id = delta_id(delta, entry);
    return slice_between(id.data + id.size, delta->rows.data + delta->entries[entry + 1].offset);
}

/* Of a tombstone, only Z and id. */
static inline struct row delta_row(const struct delta *delta, uint32_t entry) {
    struct row row = {.z = delta->z[entry], .id = delta_id(delta, entry)};
    value_decode(delta_value(delta, entry), &row);
    return row;
}

/* By how many points the entries from `first` up to `end` make the collection larger. */
static inline int32_t delta_change(const struct delta *delta, uint32_t first, uint32_t end) {
    return delta->change_sums[end] - delta->change_sums[first];
}

static inline uint64_t delta_z_filter_bit(const struct delta *delta, uint64_t z) {
    return z * UINT64_C(0x9e3779b97f4a7c15) >> delta->z_filter_shift;
}

/* False means that no entry has this Z. */
static inline bool delta_may_have_z(const struct delta *delta, uint64_t z) {
    uint64_t bit = delta_z_filter_bit(delta, z);
    return delta->z_filter[bit / 64] >> bit % 64 & 1;
}

/* The first entry at or after (z, id), or `count`. It is quick if that lies near the entry `hint`,
 * which may be DELTA_NONE. */
uint32_t delta_seek(const struct delta *delta, uint64_t z, struct slice id, uint32_t hint);

/* The row with this id, or else a tombstone of it, or else DELTA_NONE. */
uint32_t delta_find_id(const struct delta *delta, struct slice id, uint32_t id_hash);

/* Starts loading what delta_find_id will read. It takes one step for each load that depends on the
 * last, so do a step for many ids before the next. */
enum { DELTA_PREFETCH_STEPS = 3 };
static inline void delta_prefetch_id(const struct delta *delta, uint32_t id_hash, unsigned step) {
    const uint32_t *slots = delta->id_slots;
    __builtin_prefetch(&slots[id_hash & delta->id_mask]);
    for (uint32_t slot = id_hash; step > 0 && slots[slot & delta->id_mask] != 0; slot++) {
        uint32_t content = slots[slot & delta->id_mask];
        uint32_t entry = (content & delta->id_mask) - 1;
        if ((content ^ id_hash) <= delta->id_mask) {
            __builtin_prefetch(step == 1 ? (const void *)&delta->entries[entry]
                                         : delta->rows.data + delta->entries[entry].offset);
            __builtin_prefetch(&delta->z[entry]);
        }
    }
}

/* All entries by id, a row before the tombstones of its id. They are sorted at the first call,
 * since only listings need that. */
const uint32_t *delta_id_order(const struct delta *delta);

static inline struct slice delta_term(const struct delta *delta, uint32_t term) {
    const char *text = delta->term_text.data;
    return slice_between(text + delta->terms[term].offset, text + delta->terms[term + 1].offset);
}

/* The first term at or after `from`, or `term_count`. */
uint32_t delta_seek_term(const struct delta *delta, struct slice from);

/* Finds the terms of a range, from *first up to *end, and returns the number of their postings. */
uint32_t delta_find_terms(const struct delta *delta, struct term_range range, uint32_t *first,
                          uint32_t *end);

/* The first of `expiries` at or after the time, or `expiry_count`. */
uint32_t delta_seek_expiry(const struct delta *delta, int64_t time_ms);
