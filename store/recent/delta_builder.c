#include "store/recent/delta_builder.h"

#include <assert.h>

#include "base/memory.h"

enum { Z_FILTER_BITS_PER_ENTRY = 16 };

struct delta *delta_new(const struct collection *collection, bool is_dropped,
                        int64_t earliest_expiry_ms) {
    struct delta *delta = memory_new(1, sizeof *delta);
    atomic_init(&delta->references, 1);
    delta->collection = collection_copy(collection, &delta->collection_text);
    delta->is_dropped = is_dropped;
    delta->earliest_expiry_ms = earliest_expiry_ms;
    return delta;
}

void delta_reserve_entries(struct delta *delta, struct delta_capacity capacity) {
    assert(capacity.entries < DELTA_NONE / 4 && capacity.row_bytes < UINT32_MAX);
    delta->z = memory_new_to_fill(capacity.entries, sizeof *delta->z);
    delta->entries = memory_new_to_fill(capacity.entries + 1, sizeof *delta->entries);
    delta->entries[0] = (struct delta_entry){0};
    delta->change_sums = memory_new_to_fill(capacity.entries + 1, sizeof *delta->change_sums);
    delta->change_sums[0] = 0;
    delta->rows = (struct buffer){memory_new_to_fill(capacity.row_bytes, 1), 0, capacity.row_bytes};
}

void delta_reserve_indexes(struct delta *delta, struct delta_capacity capacity) {
    assert(capacity.postings < UINT32_MAX && capacity.term_bytes < UINT32_MAX);
    delta->terms = memory_new_to_fill(capacity.terms + 1, sizeof *delta->terms);
    delta->terms[0] = (struct delta_term){0};
    buffer_reserve(&delta->term_text, capacity.term_bytes);
    delta->postings = memory_new_to_fill(capacity.postings, sizeof *delta->postings);
    delta->expiries = memory_new_to_fill(capacity.expiries, sizeof *delta->expiries);
}

/* The least power of two that is at least `count` and 64, as an exponent. */
static unsigned bits_for(size_t count) {
    return 64 - (unsigned)__builtin_clzll((count > 64 ? count : 64) - 1);
}

static void *trim(struct delta *delta, void *items, size_t count, size_t item_size) {
    delta->memory_bytes += count * item_size;
    return memory_resize(items, count, item_size);
}

static void trim_buffer(struct delta *delta, struct buffer *buffer) {
    buffer->data = trim(delta, buffer->data, buffer->size, 1);
    buffer->capacity = buffer->size;
}

static void build_hash_tables(struct delta *delta) {
    size_t slot_count = (size_t)1 << bits_for(delta->count + delta->count / 2);
    unsigned filter_bits = bits_for((size_t)delta->count * Z_FILTER_BITS_PER_ENTRY);
    size_t filter_words = ((size_t)1 << filter_bits) / 64;
    delta->id_mask = (uint32_t)slot_count - 1;
    delta->id_slots = memory_new(slot_count, sizeof *delta->id_slots);
    delta->z_filter_shift = 64 - filter_bits;
    delta->z_filter = memory_new(filter_words, sizeof *delta->z_filter);
    delta->memory_bytes +=
        slot_count * sizeof *delta->id_slots + filter_words * sizeof *delta->z_filter;
    for (uint32_t entry = 0; entry < delta->count; entry++) {
        uint32_t slot = delta->entries[entry].id_hash;
        while (delta->id_slots[slot & delta->id_mask] != 0) {
            slot++;
        }
        delta->id_slots[slot & delta->id_mask] =
            (delta->entries[entry].id_hash & ~delta->id_mask) | (entry + 1);
        uint64_t bit = delta_z_filter_bit(delta, delta->z[entry]);
        delta->z_filter[bit / 64] |= UINT64_C(1) << bit % 64;
    }
}

static void mark_rows(struct delta *delta) {
    size_t word_count = (delta->count + 63) / 64;
    delta->row_bits = memory_new(word_count, sizeof *delta->row_bits);
    delta->memory_bytes += word_count * sizeof *delta->row_bits;
    for (uint32_t entry = 0; entry < delta->count; entry++) {
        delta->row_bits[entry / 64] |= (uint64_t)delta_is_row(delta, entry) << entry % 64;
    }
}

void delta_finish(struct delta *delta) {
    size_t posting_count = delta->terms[delta->term_count].first_posting;
    delta->memory_bytes = sizeof *delta + delta->collection_text.capacity;
    delta->z = trim(delta, delta->z, delta->count, sizeof *delta->z);
    delta->entries = trim(delta, delta->entries, delta->count + 1, sizeof *delta->entries);
    delta->change_sums =
        trim(delta, delta->change_sums, delta->count + 1, sizeof *delta->change_sums);
    delta->terms = trim(delta, delta->terms, delta->term_count + 1, sizeof *delta->terms);
    delta->postings = trim(delta, delta->postings, posting_count, sizeof *delta->postings);
    delta->expiries = trim(delta, delta->expiries, delta->expiry_count, sizeof *delta->expiries);
    trim_buffer(delta, &delta->rows);
    trim_buffer(delta, &delta->term_text);
    build_hash_tables(delta);
    mark_rows(delta);
}
