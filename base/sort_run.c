#include "base/sort_run.h"

#include <stdlib.h>

#include "base/memory.h"

enum { DIGIT_BYTES = 8, INSERTION_SORT_MOST = 40, PREFETCH_DISTANCE = 16 };

void sort_run_free(struct sort_run *run) {
    buffer_free(&run->records);
    free(run->entries);
    free(run->spare);
    *run = (struct sort_run){0};
}

void sort_run_clear(struct sort_run *run) {
    run->records.size = 0;
    run->count = 0;
}

static struct slice key_of(const struct sort_run *run, struct sort_run_entry entry) {
    return (struct slice){run->records.data + entry.offset + sizeof(struct sort_run_head),
                          entry.key_size};
}

static uint64_t digits_at(struct slice key, size_t depth) {
    return depth < key.size ? sort_run_key_digits(slice_after(key, depth)) : 0;
}

void sort_run_add(struct sort_run *run, struct slice key, struct slice value) {
    struct sort_run_head head = {(uint16_t)key.size, false, (uint32_t)value.size};
    struct sort_run_entry entry = {sort_run_key_digits(key), (uint32_t)run->records.size,
                                   head.key_size};
    char *at = buffer_reserve(&run->records, sizeof head + key.size + value.size);
    at = mempcpy(at, &head, sizeof head);
    buffer_end_at(&run->records, slice_copy(slice_copy(at, key), value));
    if (run->count == run->capacity) {
        run->entries = memory_grow(run->entries, &run->capacity, run->count + 1, sizeof entry);
    }
    run->entries[run->count++] = entry;
}

static void sort_by_insertion(const struct sort_run *run, struct sort_run_entry *entries,
                              size_t count) {
    for (size_t next = 1; next < count; next++) {
        struct sort_run_entry entry = entries[next];
        size_t at = next;
        for (; at > 0 && entries[at - 1].digits >= entry.digits; at--) {
            if (entries[at - 1].digits == entry.digits &&
                slice_compare(key_of(run, entries[at - 1]), key_of(run, entry)) <= 0) {
                break;
            }
            entries[at] = entries[at - 1];
        }
        entries[at] = entry;
    }
}

/* For entries whose digits are all equal: loads the next ones, or at last the keys' sizes. False
 * if the keys are equal. */
static bool load_next_digits(const struct sort_run *run, struct sort_run_entry *entries,
                             size_t count, size_t depth) {
    bool has_more = false;
    bool sizes_differ = false;
    for (size_t at = 0; at < count; at++) {
        has_more |= entries[at].key_size > depth;
        sizes_differ |= entries[at].key_size != entries[0].key_size;
    }
    for (size_t at = 0; at < count; at++) {
        entries[at].digits =
            has_more ? digits_at(key_of(run, entries[at]), depth) : entries[at].key_size;
    }
    return has_more || sizes_differ;
}

static uint64_t differing_bits(const struct sort_run_entry *entries, size_t count) {
    uint64_t bits = 0;
    for (size_t at = 1; at < count; at++) {
        bits |= entries[at].digits ^ entries[0].digits;
    }
    return bits;
}

/* Radix sort, on the first eight bits in which the entries differ. */
static void sort_entries(const struct sort_run *run, struct sort_run_entry *entries, size_t count,
                         size_t depth) {
    if (count <= INSERTION_SORT_MOST) {
        sort_by_insertion(run, entries, count);
        return;
    }
    uint64_t differing;
    while ((differing = differing_bits(entries, count)) == 0) {
        depth += DIGIT_BYTES;
        if (!load_next_digits(run, entries, count, depth)) {
            return;
        }
    }
    int shift = differing > 0xFF ? 56 - __builtin_clzll(differing) : 0;
    uint32_t ends[256] = {0};
    for (size_t at = 0; at < count; at++) {
        ends[entries[at].digits >> shift & 0xFF]++;
    }
    for (uint32_t digit = 0, start = 0; digit < 256; digit++) {
        uint32_t size = ends[digit];
        ends[digit] = start;
        start += size;
    }
    for (size_t at = 0; at < count; at++) {
        run->spare[ends[entries[at].digits >> shift & 0xFF]++] = entries[at];
    }
    memcpy(entries, run->spare, count * sizeof *entries);
    for (uint32_t digit = 0, start = 0; digit < 256; start = ends[digit++]) {
        if (ends[digit] - start > 1) {
            sort_entries(run, entries + start, ends[digit] - start, depth);
        }
    }
}

void sort_run_sort(struct sort_run *run) {
    run->spare = memory_grow(run->spare, &run->spare_capacity, run->count, sizeof *run->spare);
    sort_entries(run, run->entries, run->count, 0);
}

struct slice sort_run_record(const struct sort_run *run, size_t at) {
    if (at + PREFETCH_DISTANCE < run->count) {
        const char *ahead = run->records.data + run->entries[at + PREFETCH_DISTANCE].offset;
        __builtin_prefetch(ahead);
        __builtin_prefetch(ahead + 2 * sizeof(struct sort_run_entry));
    }
    const char *record = run->records.data + run->entries[at].offset;
    struct sort_run_head head;
    memcpy(&head, record, sizeof head);
    return (struct slice){record, sizeof head + head.key_size + head.value_size};
}
