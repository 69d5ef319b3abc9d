/* Two deltas in one pass each over entries, terms and expiry times. The entries keep their order,
 * so renumbering them keeps each list of postings in order too, and nothing is sorted or parsed
 * again. */
#include <stdlib.h>

#include "base/memory.h"
#include "store/recent/delta_builder.h"

enum { ENTRIES_BETWEEN_PROGRESS = 2048 };

struct merge_input {
    const struct delta *delta;
    uint32_t *renumbered; /* each entry's number in the result, or DELTA_NONE */
};

static void copy_entry(struct delta *result, struct merge_input input, uint32_t entry,
                       int32_t change) {
    const struct delta_entry *from = &input.delta->entries[entry];
    const char *rows = input.delta->rows.data;
    input.renumbered[entry] = result->count;
    buffer_append(&result->rows, slice_between(rows + from[0].offset, rows + from[1].offset));
    delta_end_entry(result, input.delta->z[entry], from->id_hash, change);
}

static int compare_entries(const struct delta *a, uint32_t in_a, const struct delta *b,
                           uint32_t in_b) {
    if (in_a == a->count || in_b == b->count) {
        return in_a == a->count ? 1 : -1;
    }
    if (a->z[in_a] != b->z[in_b]) {
        return a->z[in_a] < b->z[in_b] ? -1 : 1;
    }
    return slice_compare(delta_id(a, in_a), delta_id(b, in_b));
}

static void merge_entries(struct delta *result, struct merge_input older, struct merge_input newer,
                          struct progress progress) {
    for (uint32_t old = 0, new = 0; old < older.delta->count || new < newer.delta->count;) {
        if ((old + new) % ENTRIES_BETWEEN_PROGRESS == 0) {
            progress_report(progress, 0);
        }
        int order = compare_entries(older.delta, old, newer.delta, new);
        if (order < 0) {
            copy_entry(result, older, old, delta_change(older.delta, old, old + 1));
            old++;
            continue;
        }
        int32_t change = delta_change(newer.delta, new, new + 1);
        if (order == 0) {
            change += delta_change(older.delta, old, old + 1);
            older.renumbered[old++] = DELTA_NONE;
        }
        /* A tombstone that takes no point away has met the only row that it had to hide. */
        if (delta_is_row(newer.delta, new)) {
            copy_entry(result, newer, new, change > 0 ? 1 : 0);
        } else if (change < 0) {
            copy_entry(result, newer, new, -1);
        } else {
            newer.renumbered[new] = DELTA_NONE;
        }
        new ++;
    }
}

/* Writes the term's surviving postings, renumbered, and returns their end. */
static uint32_t *copy_postings(uint32_t *out, struct merge_input input, uint32_t term) {
    const struct delta *delta = input.delta;
    const uint32_t *end = delta->postings + delta->terms[term + 1].first_posting;
    for (const uint32_t *at = delta->postings + delta->terms[term].first_posting; at < end; at++) {
        *out = input.renumbered[*at];
        out += *out != DELTA_NONE;
    }
    return out;
}

/* Merges `count` more into the list from `start` to `end`, from the back. Returns the new end. */
static uint32_t *insert_postings(const uint32_t *start, uint32_t *end, const uint32_t *more,
                                 size_t count) {
    uint32_t *new_end = end + count;
    for (uint32_t *out = new_end; count > 0;) {
        bool takes_own = end > start && end[-1] > more[count - 1];
        *--out = takes_own ? end[-1] : more[count - 1];
        end -= takes_own;
        count -= !takes_own;
    }
    return new_end;
}

static int compare_terms(const struct delta *a, uint32_t in_a, const struct delta *b,
                         uint32_t in_b) {
    if (in_a == a->term_count || in_b == b->term_count) {
        return in_a == a->term_count ? 1 : -1;
    }
    return slice_compare(delta_term(a, in_a), delta_term(b, in_b));
}

static void merge_terms(struct delta *result, struct merge_input older, struct merge_input newer,
                        struct progress progress) {
    uint32_t *scratch = memory_resize(NULL, newer.delta->count, sizeof *scratch);
    uint32_t *end = result->postings;
    for (uint32_t old = 0, new = 0;
         old < older.delta->term_count || new < newer.delta->term_count;) {
        int order = compare_terms(older.delta, old, newer.delta, new);
        struct slice term =
            order <= 0 ? delta_term(older.delta, old) : delta_term(newer.delta, new);
        const uint32_t *start = end;
        if (order <= 0) {
            end = copy_postings(end, older, old++);
        }
        if (order >= 0) {
            size_t count = (size_t)(copy_postings(scratch, newer, new ++) - scratch);
            end = insert_postings(start, end, scratch, count);
        }
        delta_end_term(result, term, (uint32_t)(end - result->postings));
        if ((start - result->postings) / ENTRIES_BETWEEN_PROGRESS !=
            (end - result->postings) / ENTRIES_BETWEEN_PROGRESS) {
            progress_report(progress, 0);
        }
    }
    free(scratch);
}

/* Moves *at to the next expiry that survives. Past the last, the result is later than any. */
static struct delta_expiry next_expiry(struct merge_input input, uint32_t *at) {
    while (*at < input.delta->expiry_count) {
        struct delta_expiry expiry = input.delta->expiries[(*at)++];
        expiry.entry = input.renumbered[expiry.entry];
        if (expiry.entry != DELTA_NONE) {
            return expiry;
        }
    }
    return (struct delta_expiry){INT64_MAX, DELTA_NONE};
}

static void merge_expiries(struct delta *result, struct merge_input older,
                           struct merge_input newer) {
    uint32_t old_at = 0;
    uint32_t new_at = 0;
    struct delta_expiry old = next_expiry(older, &old_at);
    struct delta_expiry new = next_expiry(newer, &new_at);
    while (old.entry != DELTA_NONE || new.entry != DELTA_NONE) {
        if (old.time_ms != new.time_ms ? old.time_ms < new.time_ms : old.entry < new.entry) {
            result->expiries[result->expiry_count++] = old;
            old = next_expiry(older, &old_at);
        } else {
            result->expiries[result->expiry_count++] = new;
            new = next_expiry(newer, &new_at);
        }
    }
}

static struct delta_capacity capacity_for(const struct delta *a, const struct delta *b) {
    return (struct delta_capacity){
        .entries = (size_t)a->count + b->count,
        .row_bytes = a->rows.size + b->rows.size,
        .terms = (size_t)a->term_count + b->term_count,
        .term_bytes = a->term_text.size + b->term_text.size,
        .postings =
            (size_t)a->terms[a->term_count].first_posting + b->terms[b->term_count].first_posting,
        .expiries = (size_t)a->expiry_count + b->expiry_count,
    };
}

struct delta *delta_merge(struct delta *older, struct delta *newer, struct progress progress) {
    if (!newer) {
        return older ? delta_retain(older) : NULL;
    }
    if (!older || newer->is_dropped || newer->collection.number != older->collection.number) {
        return delta_retain(newer);
    }
    struct delta *result = delta_new(&newer->collection, false, newer->earliest_expiry_ms);
    struct delta_capacity capacity = capacity_for(older, newer);
    delta_reserve_entries(result, capacity);
    delta_reserve_indexes(result, capacity);
    uint32_t *renumbered = memory_resize(NULL, capacity.entries, sizeof *renumbered);
    struct merge_input old = {older, renumbered};
    struct merge_input new = {newer, renumbered + older->count};
    merge_entries(result, old, new, progress);
    merge_terms(result, old, new, progress);
    merge_expiries(result, old, new);
    free(renumbered);
    progress_report(progress, 0);
    delta_finish(result);
    return result;
}
