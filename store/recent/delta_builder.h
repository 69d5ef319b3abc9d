/* Makes a delta from entries, postings and expiry times that each come in their order. */
#pragma once

#include "base/progress.h"
#include "store/recent/delta.h"

/* What a delta will hold at most. */
struct delta_capacity {
    size_t entries;
    size_t row_bytes;
    size_t terms;
    size_t term_bytes;
    size_t postings;
    size_t expiries;
};

/* An empty delta with one reference. Its two halves are given room apart, since the terms are known
 * only once the rows are. */
struct delta *delta_new(const struct collection *collection, bool is_dropped,
                        int64_t earliest_expiry_ms);
void delta_reserve_entries(struct delta *delta, struct delta_capacity capacity);
void delta_reserve_indexes(struct delta *delta, struct delta_capacity capacity);

/* Ends the entry whose bytes have just been appended to delta->rows. */
static inline void delta_end_entry(struct delta *delta, uint64_t z, uint32_t id_hash,
                                   int32_t change) {
    struct delta_entry *entry = &delta->entries[delta->count];
    delta->change_sums[delta->count + 1] = delta->change_sums[delta->count] + change;
    delta->z[delta->count++] = z;
    entry->id_hash = id_hash;
    entry[1] = (struct delta_entry){(uint32_t)delta->rows.size, 0};
}

/* Ends the term whose postings reach up to `end_posting`. One without postings is left out. */
static inline void delta_end_term(struct delta *delta, struct slice term, uint32_t end_posting) {
    if (end_posting > delta->terms[delta->term_count].first_posting) {
        buffer_append(&delta->term_text, term);
        delta->terms[++delta->term_count] =
            (struct delta_term){(uint32_t)delta->term_text.size, end_posting};
    }
}

/* Gives back unused room and builds the hash tables. The delta is then ready to be read. */
void delta_finish(struct delta *delta);

/* Both deltas in one, as if `newer` had been applied to `older`. Either may be NULL. */
struct delta *delta_merge(struct delta *older, struct delta *newer, struct progress progress);
