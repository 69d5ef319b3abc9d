#include "store/write/sorter.h"

#include <stdlib.h>

#include "base/memory.h"

struct spilled_run {
    uint64_t start; /* in the spool; of equal keys, the earlier run's comes first */
    struct spool_reader *reader;
    struct entry entry;
};

static void close_run(struct spilled_run *run) {
    if (run->reader) {
        spool_reader_free(run->reader);
        free(run->reader);
    }
}

void sorter_free(struct sorter *sorter) {
    for (size_t at = 0; at < sorter->run_count; at++) {
        close_run(&sorter->runs[at]);
    }
    free(sorter->runs);
    run_free(&sorter->run);
    spool_free(&sorter->spilled);
}

static void spill(struct sorter *sorter) {
    struct error error;
    sorter->runs = memory_grow(sorter->runs, &sorter->run_capacity, sorter->run_count + 1,
                               sizeof *sorter->runs);
    sorter->runs[sorter->run_count++] = (struct spilled_run){.start = spool_size(&sorter->spilled)};
    run_sort(&sorter->run);
    for (size_t at = 0; at < sorter->run.count && !sorter->txn->has_failed; at++) {
        if (!spool_append(&sorter->spilled, run_record(&sorter->run, at), &error)) {
            txn_fail(sorter->txn, &error);
        }
    }
    run_clear(&sorter->run);
}

void sorter_add(struct sorter *sorter, struct slice key_start, struct slice key_end,
                struct slice value) {
    if (run_memory_bytes(&sorter->run) >= sorter->memory_bytes) {
        spill(sorter);
    }
    run_add(&sorter->run, key_start, key_end, value);
}

static struct entry entry_of(struct run_head head, struct slice body) {
    return (struct entry){slice_head(body, head.key_size), slice_after(body, head.key_size)};
}

/* False at the end of the run. */
static bool read_record(struct sorter *sorter, struct spilled_run *run) {
    struct error error;
    struct slice bytes;
    struct run_head head;
    if (spool_reader_left(run->reader) == 0) {
        return false;
    }
    if (!spool_read(run->reader, sizeof head, &bytes, &error)) {
        return txn_fail(sorter->txn, &error);
    }
    memcpy(&head, bytes.data, sizeof head);
    if (!spool_read(run->reader, (size_t)head.key_size + head.value_size, &bytes, &error)) {
        return txn_fail(sorter->txn, &error);
    }
    run->entry = entry_of(head, bytes);
    return true;
}

static bool comes_before(const struct spilled_run *a, const struct spilled_run *b) {
    int order = slice_compare(a->entry.key, b->entry.key);
    return order < 0 || (order == 0 && a->start < b->start);
}

static void sift_down(struct sorter *sorter, size_t at) {
    struct spilled_run *heap = sorter->runs;
    for (size_t child = 2 * at + 1; child < sorter->run_count; at = child, child = 2 * at + 1) {
        child += child + 1 < sorter->run_count && comes_before(&heap[child + 1], &heap[child]);
        if (comes_before(&heap[at], &heap[child])) {
            return;
        }
        struct spilled_run parent = heap[at];
        heap[at] = heap[child];
        heap[child] = parent;
    }
}

static void begin_merge(struct sorter *sorter) {
    spill(sorter);
    run_free(&sorter->run);
    uint64_t end = spool_size(&sorter->spilled);
    for (size_t at = sorter->run_count; at-- > 0 && !sorter->txn->has_failed;) {
        struct spilled_run *run = &sorter->runs[at];
        run->reader = memory_new(1, sizeof *run->reader);
        *run->reader = spool_reader_at(&sorter->spilled, run->start, end);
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
    struct slice record = run_record(&sorter->run, sorter->next_in_run++);
    struct run_head head;
    memcpy(&head, record.data, sizeof head);
    *entry = entry_of(head, slice_after(record, sizeof head));
    return true;
}

bool sorter_next(struct sorter *sorter, struct entry *entry) {
    if (sorter->txn->has_failed) {
        return false;
    }
    if (sorter->run_count > 0) {
        (sorter->is_reading ? advance_merge : begin_merge)(sorter);
    } else if (!sorter->is_reading) {
        run_sort(&sorter->run);
    }
    sorter->is_reading = true;
    if (sorter->run_count == 0) {
        return next_in_memory(sorter, entry);
    }
    *entry = sorter->runs[0].entry;
    return !sorter->txn->has_failed;
}
