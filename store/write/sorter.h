/* A stable sort of any number of keys and values in bounded memory: what does not fit is spilled
 * to a temporary file in sorted runs, which are merged on the way out. */
#pragma once

#include "base/spool.h"
#include "store/txn.h"
#include "store/write/run.h"

struct sorter {
    struct txn *txn;
    size_t memory_bytes;
    struct run run;
    size_t next_in_run;
    struct spool spilled;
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

/* The key is `key_start` followed by `key_end`. */
void sorter_add(struct sorter *sorter, struct slice key_start, struct slice key_end,
                struct slice value);

/* Nothing may be added after the first call. The entry lasts until the next one. */
bool sorter_next(struct sorter *sorter, struct entry *entry);
