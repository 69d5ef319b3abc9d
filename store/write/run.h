/* Keys and values held in memory, and their stable sort by key. */
#pragma once

#include "base/buffer.h"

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

/* The key is `key_start` followed by `key_end`. */
void run_add(struct run *run, struct slice key_start, struct slice key_end, struct slice value);
void run_sort(struct run *run);

/* The whole record at a place in the order. Calls in rising order are the fastest. */
struct slice run_record(const struct run *run, size_t at);
