/* From changes to a layer: their entries are sorted by key, and their terms and expiry times
 * indexed. */
#include <assert.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/sort_run.h"
#include "index/text/terms.h"
#include "store/recent/changes.h"
#include "store/recent/delta_builder.h"

/* Sorting takes many times the room of what is sorted, so a large batch is indexed in slices of
 * this size, whose deltas are then merged. */
enum { SLICE_BYTES = 1536 * 1024, MOST_SLICES_WAITING = 32 };

struct layer_builder {
    const struct changes *changes;
    size_t bytes_left;
    struct sort_run run;
    struct terms terms;
};

/* The number that is sorted with a key is that of its change, doubled, plus 1 for the new row. */
static void add_key(struct sort_run *run, uint64_t z, struct slice id, uint32_t number) {
    struct key key;
    key.size = 0;
    key_append_row_key(&key, z, id);
    sort_run_add_number(run, key_slice(&key), number);
}

static bool stays_in_place(const struct point_change *change) {
    return change->had_row && change->has_row && change->old_z == change->z;
}

/* Collects the keys of the collection's changes from *next on, up to a slice's worth. */
static struct delta_capacity collect_keys(struct layer_builder *builder, uint32_t number,
                                          size_t *next) {
    const struct changes *changes = builder->changes;
    size_t row_bytes = 0;
    sort_run_clear(&builder->run);
    for (; *next < changes->point_count && row_bytes < SLICE_BYTES; ++*next) {
        const struct point_change *change = &changes->points[*next];
        if (change->number != number || change->is_overridden) {
            continue;
        }
        if (change->had_row && !stays_in_place(change)) {
            add_key(&builder->run, change->old_z, changes_id(changes, change), 2 * (uint32_t)*next);
            row_bytes += 1 + (size_t)change->id_size;
        }
        if (change->has_row) {
            add_key(&builder->run, change->z, changes_id(changes, change), 2 * (uint32_t)*next + 1);
            row_bytes += 1 + (size_t)change->id_size + change->value_size;
        }
    }
    return (struct delta_capacity){.entries = builder->run.count, .row_bytes = row_bytes};
}

static void add_entries(struct layer_builder *builder, struct delta *delta) {
    const struct changes *changes = builder->changes;
    sort_run_sort(&builder->run);
    for (size_t at = 0; at < builder->run.count; at++) {
        uint32_t number;
        sort_run_number(&builder->run, at, &number);
        const struct point_change *change = &changes->points[number / 2];
        bool is_row = number % 2;
        buffer_append_byte(&delta->rows, (char)change->id_size);

        buffer_append(&delta->rows, changes_id(changes, change));
        if (is_row) {
            buffer_append(&delta->rows, changes_value(changes, change));
            delta_end_entry(delta, change->z, change->id_hash, stays_in_place(change) ? 0 : 1);
        } else {
            delta_end_entry(delta, change->old_z, change->id_hash, -1);
        }
    }
}

/* The sort is stable and the entries come in order, so each term's postings do too. */
static void add_terms(struct layer_builder *builder, struct delta *delta) {
    struct sort_run *run = &builder->run;
    sort_run_clear(run);
    for (uint32_t entry = 0; entry < delta->count; entry++) {
        terms_of_properties(&builder->terms, delta_row(delta, entry).properties,
                            delta->collection.indexed_fields);
        for (size_t at = 0; at < builder->terms.count; at++) {
            sort_run_add_number(run, term_slice(&builder->terms.items[at]), entry);
        }
    }
    delta_reserve_indexes(delta, (struct delta_capacity){.terms = run->count,
                                                         .postings = run->count,
                                                         .expiries = delta->count});
    sort_run_sort(run);
    struct slice last_term = {0};
    for (uint32_t at = 0; at < run->count; at++) {
        struct slice term = sort_run_number(run, at, &delta->postings[at]);
        if (!slice_equal(term, last_term)) {
            delta_end_term(delta, last_term, at);
            last_term = term;
        }
    }
    delta_end_term(delta, last_term, (uint32_t)run->count);
}

static int compare_expiries(const void *left, const void *right) {
    const struct delta_expiry *a = left;
    const struct delta_expiry *b = right;
    if (a->time_ms != b->time_ms) {
        return a->time_ms < b->time_ms ? -1 : 1;
    }
    return (a->entry > b->entry) - (a->entry < b->entry);
}

static void add_expiries(struct delta *delta) {
    bool is_sorted = true; /* the points of a batch mostly expire together */
    for (uint32_t entry = 0; entry < delta->count; entry++) {
        int64_t time_ms = delta_row(delta, entry).expires_at_ms;
        if (time_ms != 0) {
            is_sorted &= delta->expiry_count == 0 ||
                         delta->expiries[delta->expiry_count - 1].time_ms <= time_ms;
            delta->expiries[delta->expiry_count++] = (struct delta_expiry){time_ms, entry};
        }
    }
    if (!is_sorted) {
        qsort(delta->expiries, delta->expiry_count, sizeof *delta->expiries, compare_expiries);
    }
}

static struct delta *build_slice(struct layer_builder *builder,
                                 const struct collection_change *change, size_t *next) {
    struct delta *delta =
        delta_new(&change->collection, change->is_dropped, change->earliest_expiry_ms);
    delta_reserve_entries(delta, collect_keys(builder, change->collection.number, next));
    add_entries(builder, delta);
    add_terms(builder, delta);
    add_expiries(delta);
    delta_finish(delta);
    return delta;
}

static void join_last_two(struct delta **stack, size_t *count) {
    assert(*count >= 2);
    struct delta *newer = stack[--*count];
    struct delta *older = stack[*count - 1];
    stack[*count - 1] = delta_merge(older, newer, (struct progress){0});
    delta_release(older);
    delta_release(newer);
}

/* NULL if it does not fit. Slices are joined as the bits of a counter carry. */
static struct delta *build_delta(struct layer_builder *builder,
                                 const struct collection_change *change) {
    struct delta *stack[MOST_SLICES_WAITING];
    size_t count = 0;
    size_t next = change->is_dropped ? builder->changes->point_count : 0;
    bool fits = true;
    for (unsigned slices = 1; fits && (slices == 1 || next < builder->changes->point_count);
         slices++) {
        stack[count] = build_slice(builder, change, &next);
        fits = stack[count]->memory_bytes <= builder->bytes_left;
        builder->bytes_left -= fits ? stack[count]->memory_bytes : 0;
        count++;
        for (int carry = __builtin_ctz(slices); fits && carry > 0; carry--) {
            join_last_two(stack, &count);
        }
    }
    while (fits && count > 1) {
        join_last_two(stack, &count);
    }
    while (!fits && count > 0) {
        delta_release(stack[--count]);
    }
    return fits ? stack[0] : NULL;
}

static int compare_names(const void *a, const void *b) {
    return slice_compare((*(const struct collection_change *const *)a)->collection.name,
                         (*(const struct collection_change *const *)b)->collection.name);
}

struct layer *changes_to_layer(const struct changes *changes, size_t most_bytes) {
    size_t count = changes->collection_count;
    const struct collection_change **by_name =
        memory_new(count, sizeof(struct collection_change *));
    for (size_t at = 0; at < count; at++) {
        by_name[at] = &changes->collections[at];
    }
    qsort(by_name, count, sizeof(struct collection_change *), compare_names);
    struct layer_builder builder = {changes, .bytes_left = most_bytes};
    struct layer *layer = layer_new(count, changes->position_count);
    layer_add_positions(layer, changes->positions, changes->position_count);
    for (size_t at = 0; layer && at < count; at++) {
        struct delta *delta = build_delta(&builder, by_name[at]);
        if (delta) {
            layer_add_delta(layer, delta);
        } else {
            layer_release(layer);
            layer = NULL;
        }
    }
    sort_run_free(&builder.run);
    terms_free(&builder.terms);
    free(by_name);
    return layer;
}
