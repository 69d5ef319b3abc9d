/* A stable sort of any number of keys and values in bounded memory. They are sorted in runs, which
 * a second thread spills to a temporary file while the next fills, and merged on the way out. */
#pragma once

#include <pthread.h>

#include "base/spool.h"

#include "base/sort_run.h"

struct sorter {
    bool has_failed;
    struct error error;
    size_t memory_bytes;
    struct sort_run run;
    size_t next_in_run;
    /* While `is_spilling`, the thread has these four to itself. */
    struct sort_run full_run;
    struct spool spilled;
    bool has_spill_failed;
    struct error spill_error;
    bool is_spilling;
    pthread_t spilling_thread;
    struct spilled_run *runs; /* while they are merged, a heap by current record */
    size_t run_count;
    size_t run_capacity;
    bool is_reading;

    struct spool large_values;
    struct spool_reader large_value; /* of the entry that was given last */
};

/* After a failure the sorter takes nothing and gives nothing, and sorter_end reports it. */
static inline struct sorter sorter_in(const char *temp_directory, size_t memory_bytes) {
    return (struct sorter){.memory_bytes = memory_bytes,
                           .spilled = spool_in(temp_directory),
                           .large_values = spool_in(temp_directory)};
}

/* Frees the sorter. Fails if any entry may have been lost. */
bool sorter_end(struct sorter *sorter, struct error *error);

void sorter_add(struct sorter *sorter, struct slice key, struct slice value);

/* Nothing may be added after the first call. The entry lasts until the next one. */
bool sorter_next(struct sorter *sorter, struct entry *entry);
