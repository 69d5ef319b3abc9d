/* Keys and values held in memory, and their stable sort by key. */
#pragma once

#include "base/buffer.h"
#include "base/endian.h"

/* A zeroed struct is empty. */
struct run {
    struct buffer records;
    struct run_entry {
        uint64_t digits; /* eight bytes of the key: sorting touches the records only for ties */
        uint32_t offset;
        uint32_t key_size;
    } * entries;
    size_t count;
    size_t capacity;
    struct run_entry *spare; /* room for sorting */
    size_t spare_capacity;
};

/* A record is two sizes, then the key, then the value. Spilled runs are records in order. */
struct run_head {
    uint32_t key_size;
    uint32_t value_size;
};

void run_free(struct run *run);

/* Empties the run and keeps its memory. */
void run_clear(struct run *run);

/* What the run takes, with the room that sorting needs. */
static inline size_t run_memory_bytes(const struct run *run) {
    return run->records.size + 2 * run->count * sizeof *run->entries;
}

/* The first eight bytes of a key, padded with zeros. They order keys unless they are equal. */
static inline uint64_t run_key_digits(struct slice key) {
    if (key.size >= 8) {
        return be64_read(key.data);
    }
    uint64_t digits = 0;
    for (size_t at = 0; at < key.size; at++) {
        digits |= (uint64_t)(uint8_t)key.data[at] << (56 - 8 * at);
    }
    return digits;
}

void run_add(struct run *run, struct slice key, struct slice value);
void run_sort(struct run *run);

/* The whole record at a place in the order. Calls in rising order are the fastest. */
struct slice run_record(const struct run *run, size_t at);
