/* Some centres that follow each other in a batch's input. They are answered in Z order, so that
 * each search finds the pages of the one before in the CPU's cache, and are then read in their own
 * order. One thread at a time.
 *
 * How long the answers will be is only a guess. So a chunk stops when it has used up its memory or
 * its work, and leaves the other centres unanswered. */
#pragma once

#include "base/sort_run.h"
#include "server/core/batch/answerer.h"
#include "server/core/batch/centres.h"

/* The work of one turn on a thread: a few milliseconds. */
enum { TURN_WORK = 200000 };

/* What some answers have cost, or may. */
struct cost {
    uint64_t bytes;
    uint64_t work;
};

#define CHUNK_UNANSWERED UINT64_MAX

/* A zeroed struct is ready for chunk_assign. It keeps its memory from one use to the next. */
struct chunk {
    uint64_t first; /* the number of its first centre */
    size_t count;
    struct cost allowed;
    struct cost spent;
    size_t answered_count;
    bool is_finished;

    struct sort_run by_z; /* of the centres that fit */
    uint64_t *offsets;    /* in `answers`, for each centre in its own order; or CHUNK_UNANSWERED */
    size_t offset_capacity;
    struct spool answers;
};

void chunk_assign(struct chunk *chunk, uint64_t first, size_t count, struct cost allowed,
                  const struct question *question);
void chunk_free(struct chunk *chunk);

/* Takes one turn, under a snapshot of its own. Call it until is_finished is set. */
bool chunk_advance(struct chunk *chunk, const struct centres *centres, struct answerer *answerer,
                   struct thread_context *thread, struct error *error);
