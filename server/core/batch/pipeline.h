/* Has a batch's chunks answered on all cores, some way ahead of the one reader, who takes them in
 * order. When the reader is slow the chunks wait for it, with no thread and no snapshot held.
 *
 * Every function is the reader's, who may change threads between calls. */
#pragma once

#include "server/common/task.h"
#include "server/core/batch/chunk.h"

struct pipeline_settings {
    struct pool *pool;
    size_t core_count;
    size_t memory_bytes; /* for all chunks together */
    const struct centres *centres;
    const struct question *question; /* the pipeline stops once its is_cancelled is set */
    const struct answers_writer *started_writer; /* which has the columns */
};

struct pipeline;

/* All that the settings point to must stay as it is until the pipeline has been closed. */
struct pipeline *pipeline_start(const struct pipeline_settings *settings);

/* Starts nothing more, and frees the pipeline once its threads have let go of it. `closed` then
 * runs in the pool. */
void pipeline_close(struct pipeline *pipeline, struct task *closed);

/* Sets *chunk to the next in order, or to NULL if that is not finished yet. Fails if it did. */
bool pipeline_peek(struct pipeline *pipeline, const struct chunk **chunk, struct error *error);

/* Hands back the chunk that was peeked at, and returns the number of rows that it read. */
uint64_t pipeline_pop(struct pipeline *pipeline);

/* Gives up all chunks, and goes on from centre `first`, of which the reader has found that `count`
 * in a row cost `cost`. */
void pipeline_rewind(struct pipeline *pipeline, uint64_t first, size_t count, struct cost cost);

/* What one chunk may cost. */
struct cost pipeline_allowance(const struct pipeline *pipeline);

/* Calls `wake` once, from any thread and maybe at once, when it is worth peeking again. */
void pipeline_await(struct pipeline *pipeline, void (*wake)(void *context), void *context);
