#include "base/sorter.h"

#include <stdlib.h>

#include "base/heap.h"
#include "base/memory.h"

/* Small runs stay in the cache and touch little fresh memory, which is worth more than a wider
 * merge costs. They grow with their number, so that the merge stays within bounds too. */
enum { FIRST_RUN_BYTES = 8 * 1024 * 1024, RUNS_PER_GROWTH = 32 };

/* The merge holds a record of every run, so a larger value waits in a file of its own. */
enum { DIRECT_VALUE_MOST_BYTES = 8 * 1024, MERGE_WINDOWS_BYTES = 8 * 1024 * 1024 };

struct spilled_run {
    uint64_t digits; /* of the entry's key */
    uint64_t start;  /* in the spool; of equal keys, the earlier run's comes first */
    struct spool_reader *reader;
    struct entry entry;
    bool is_indirect;
};

static void close_run(struct spilled_run *run) {
    if (run->reader) {
        spool_reader_free(run->reader);
        free(run->reader);
    }
}

static void *spill_full_run(void *context) {
    struct sorter *sorter = context;
    struct sort_run *run = &sorter->full_run;
    bool is_written = true;
    sort_run_sort(run);
    for (size_t at = 0; at < run->count && is_written; at++) {
        is_written = spool_append(&sorter->spilled, sort_run_record(run, at), &sorter->spill_error);
    }
    sorter->has_spill_failed = !is_written;
    sort_run_clear(run);
    return NULL;
}

static void await_spill(struct sorter *sorter) {
    if (sorter->is_spilling) {
        pthread_join(sorter->spilling_thread, NULL);
        sorter->is_spilling = false;
    }
    if (sorter->has_spill_failed) {
        sorter->has_failed = true;
        sorter->error = sorter->spill_error;
    }
}

bool sorter_end(struct sorter *sorter, struct error *error) {
    await_spill(sorter);
    for (size_t at = 0; at < sorter->run_count; at++) {
        close_run(&sorter->runs[at]);
    }
    free(sorter->runs);
    sort_run_free(&sorter->run);
    sort_run_free(&sorter->full_run);
    spool_free(&sorter->spilled);
    spool_reader_free(&sorter->large_value);
    spool_free(&sorter->large_values);
    if (sorter->has_failed) {
        *error = sorter->error;
    }
    return !sorter->has_failed;
}

static void spill(struct sorter *sorter) {
    await_spill(sorter);
    if (sorter->has_failed) {
        sort_run_clear(&sorter->run);
        return;
    }
    sorter->runs = memory_grow(sorter->runs, &sorter->run_capacity, sorter->run_count + 1,
                               sizeof *sorter->runs);
    sorter->runs[sorter->run_count++] = (struct spilled_run){.start = spool_size(&sorter->spilled)};
    struct sort_run empty = sorter->full_run;
    sorter->full_run = sorter->run;
    sorter->run = empty;
    sorter->is_spilling =
        pthread_create(&sorter->spilling_thread, NULL, spill_full_run, sorter) == 0;
    if (!sorter->is_spilling) {
        spill_full_run(sorter);
    }
}

static void add_indirectly(struct sorter *sorter, struct slice key, struct slice value) {
    uint64_t range[] = {spool_size(&sorter->large_values),
                        spool_size(&sorter->large_values) + value.size};
    sorter->has_failed = !spool_append(&sorter->large_values, value, &sorter->error);
    size_t start = sorter->run.records.size;
    sort_run_add(&sorter->run, key, (struct slice){(const char *)range, sizeof range});
    struct sort_run_head head = {(uint16_t)key.size, true, sizeof range};
    memcpy(sorter->run.records.data + start, &head, sizeof head);
}

static void fetch_large_value(struct sorter *sorter, struct slice *value) {
    uint64_t range[2];
    memcpy(range, value->data, sizeof range);
    spool_reader_free(&sorter->large_value);
    sorter->large_value = spool_reader_at(&sorter->large_values, range[0], range[1]);
    sorter->has_failed =
        !spool_read(&sorter->large_value, range[1] - range[0], value, &sorter->error);
}

void sorter_add(struct sorter *sorter, struct slice key, struct slice value) {
    size_t held_bytes = sort_run_memory_bytes(&sorter->run);
    if (held_bytes >= FIRST_RUN_BYTES * (1 + sorter->run_count / RUNS_PER_GROWTH) ||
        2 * held_bytes >= sorter->memory_bytes) {
        spill(sorter);
    }
    if (value.size <= DIRECT_VALUE_MOST_BYTES) {
        sort_run_add(&sorter->run, key, value);
    } else if (!sorter->has_failed) {
        add_indirectly(sorter, key, value);
    }
}

static struct entry entry_of(struct sort_run_head head, struct slice body) {
    return (struct entry){slice_head(body, head.key_size), slice_after(body, head.key_size)};
}

/* False at the end of the run. */
static bool read_record(struct sorter *sorter, struct spilled_run *run) {
    struct slice bytes;
    struct sort_run_head head;
    if (spool_reader_left(run->reader) == 0) {
        return false;
    }
    if (!spool_read(run->reader, sizeof head, &bytes, &sorter->error)) {
        sorter->has_failed = true;
        return false;
    }
    memcpy(&head, bytes.data, sizeof head);
    if (!spool_read(run->reader, (size_t)head.key_size + head.value_size, &bytes, &sorter->error)) {
        sorter->has_failed = true;
        return false;
    }
    run->entry = entry_of(head, bytes);
    run->is_indirect = head.is_indirect;
    run->digits = sort_run_key_digits(run->entry.key);
    return true;
}

static bool comes_before(const void *left, const void *right, const void *context) {
    (void)context;
    const struct spilled_run *a = left;
    const struct spilled_run *b = right;
    if (a->digits != b->digits) {
        return a->digits < b->digits;
    }
    int order = slice_compare(a->entry.key, b->entry.key);
    return order < 0 || (order == 0 && a->start < b->start);
}

static void sift_down(struct sorter *sorter, size_t at) {
    struct spilled_run run = sorter->runs[at];
    heap_sift_down((struct heap){sorter->runs, sorter->run_count, sizeof run, comes_before, NULL},
                   at, &run);
}

static void begin_merge(struct sorter *sorter) {
    spill(sorter);
    await_spill(sorter);
    sort_run_free(&sorter->run);
    sort_run_free(&sorter->full_run);
    uint64_t end = spool_size(&sorter->spilled);
    for (size_t at = sorter->run_count; at-- > 0 && !sorter->has_failed;) {
        struct spilled_run *run = &sorter->runs[at];
        run->reader = memory_new(1, sizeof *run->reader);
        *run->reader = spool_reader_at(&sorter->spilled, run->start, end);
        run->reader->window_bytes = MERGE_WINDOWS_BYTES / sorter->run_count;
        end = run->start;
        read_record(sorter, run); /* no run is empty */
        sift_down(sorter, at);
    }
}

static void advance_merge(struct sorter *sorter) {
    if (!read_record(sorter, &sorter->runs[0])) {
        close_run(&sorter->runs[0]);
        sorter->runs[0] = sorter->runs[--sorter->run_count];
    }
    sift_down(sorter, 0);
}

static bool next_in_memory(struct sorter *sorter, struct entry *entry) {
    if (sorter->next_in_run == sorter->run.count) {
        return false;
    }
    struct slice record = sort_run_record(&sorter->run, sorter->next_in_run++);
    struct sort_run_head head;
    memcpy(&head, record.data, sizeof head);
    *entry = entry_of(head, slice_after(record, sizeof head));
    if (head.is_indirect) {
        fetch_large_value(sorter, &entry->value);
    }
    return !sorter->has_failed;
}

bool sorter_next(struct sorter *sorter, struct entry *entry) {
    if (sorter->has_failed) {
        return false;
    }
    if (sorter->run_count > 0 && sorter->is_reading) {
        advance_merge(sorter);
    } else if (sorter->run_count > 0) {
        begin_merge(sorter);
    } else if (!sorter->is_reading) {
        sort_run_sort(&sorter->run);
    }
    sorter->is_reading = true;
    if (sorter->run_count == 0) {
        return next_in_memory(sorter, entry);
    }
    *entry = sorter->runs[0].entry;
    if (sorter->runs[0].is_indirect && !sorter->has_failed) {
        fetch_large_value(sorter, &entry->value);
    }
    return !sorter->has_failed;
}
