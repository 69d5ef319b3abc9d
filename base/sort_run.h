/* Keys and values held in memory, and their stable sort by key. */
#pragma once

#include "base/buffer.h"
#include "base/endian.h"

/* A zeroed struct is empty. */
struct sort_run {
    struct buffer records;
    struct sort_run_entry {
        uint64_t digits; /* eight bytes of the key: sorting touches the records only for ties */
        uint32_t offset;
        uint32_t key_size;
    } * entries;
    size_t count;
    size_t capacity;
    struct sort_run_entry *spare; /* room for sorting */
    size_t spare_capacity;
};

/* A record is two sizes, then the key, then the value. Spilled runs are records in order. */
struct sort_run_head {
    uint16_t key_size;
    uint16_t is_indirect; /* the sorter's: the value only says where the real one is */
    uint32_t value_size;
};

void sort_run_free(struct sort_run *run);

/* Empties the run and keeps its memory. */
void sort_run_clear(struct sort_run *run);

/* What the run takes, with the room that sorting needs. */
static inline size_t sort_run_memory_bytes(const struct sort_run *run) {
    return run->records.size + 2 * run->count * sizeof *run->entries;
}

/* The first eight bytes of a key, padded with zeros. They order keys unless they are equal. */
static inline uint64_t sort_run_key_digits(struct slice key) {
    if (key.size >= 8) {
        return be64_read(key.data);
    }
    uint64_t digits = 0;
    for (size_t at = 0; at < key.size; at++) {
        digits |= (uint64_t)(uint8_t)key.data[at] << (56 - 8 * at);
    }
    return digits;
}

/* A key has less than 64 KiB. */
void sort_run_add(struct sort_run *run, struct slice key, struct slice value);
void sort_run_sort(struct sort_run *run);

/* The whole record at a place in the order. Calls in rising order are the fastest. */
struct slice sort_run_record(const struct sort_run *run, size_t at);

/* For values that are one number. The second returns the key. */
static inline void sort_run_add_number(struct sort_run *run, struct slice key, uint32_t number) {
    sort_run_add(run, key, (struct slice){(const char *)&number, sizeof number});
}

static inline struct slice sort_run_number(const struct sort_run *run, size_t at,
                                           uint32_t *number) {
    struct slice record = sort_run_record(run, at);
    const char *value = record.data + record.size - sizeof *number;
    memcpy(number, value, sizeof *number);
    return slice_between(record.data + sizeof(struct sort_run_head), value);
}
