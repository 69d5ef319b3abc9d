/* A stable sort of any number of keys and values in bounded memory. They are sorted in runs, which
 * a second thread spills to a temporary file while the next fills, and merged on the way out. */
#pragma once

#include <pthread.h>

#include "base/spool.h"
#include "store/txn.h"
#include "store/write/run.h"

struct sorter {
    struct txn *txn;
    size_t memory_bytes;
    struct run run;
    size_t next_in_run;
    /* While `is_spilling`, the thread has these four to itself. */
    struct run full_run;
    struct spool spilled;
    bool has_spill_failed;
    struct error spill_error;
    bool is_spilling;
    pthread_t spilling_thread;
    struct spilled_run *runs; /* while they are merged, a heap by current record */
    size_t run_count;
    size_t run_capacity;
    bool is_reading;
};

/* A failure makes the transaction fail. */
static inline struct sorter sorter_in(const char *temp_directory, size_t memory_bytes,
                                      struct txn *txn) {
    return (struct sorter){
        .txn = txn, .memory_bytes = memory_bytes, .spilled = spool_in(temp_directory)};
}

void sorter_free(struct sorter *sorter);

void sorter_add(struct sorter *sorter, struct slice key, struct slice value);

/* Nothing may be added after the first call. The entry lasts until the next one. */
bool sorter_next(struct sorter *sorter, struct entry *entry);
