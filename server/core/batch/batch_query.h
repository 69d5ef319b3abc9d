/* One query for each point of a file, answered in pieces, in the order of the file.
 *
 * Each few milliseconds of work have a snapshot of their own: one centre's answer is that of one
 * moment, but the whole is not. The functions are for one thread at a time, except
 * batch_query_cancel. */
#pragma once

#include "server/core/server.h"
#include "server/run/thread_context.h"

struct batch_query;

/* It retains `share`, against which its temporary files count. */
struct batch_query *batch_query_new(struct server *server, struct disk_share *share);

/* Stops all work, and frees it in the pool once that has ended. It does not block. */
void batch_query_close(struct batch_query *batch);

/* Makes what is running fail soon. */
void batch_query_cancel(struct batch_query *batch);

/* Checks the parameters, and that the collection exists. Nothing is borrowed. */
bool batch_query_prepare(struct batch_query *batch, const struct search_input *input,
                         struct thread_context *thread, struct error *error);

/* Reads the whole file, so that a bad row fails here. `charset` is as in struct import_options. */
bool batch_query_read(struct batch_query *batch, const struct spool *file, struct slice charset,
                      struct error *error);

enum batch_progress {
    BATCH_GOES_ON,
    BATCH_MUST_WAIT, /* call batch_query_await before asking for more */
    BATCH_HAS_ENDED,
};

/* Appends the next piece, which may be empty. JSON ends without a newline. */
bool batch_query_next(struct batch_query *batch, struct thread_context *thread, struct buffer *out,
                      enum batch_progress *progress, struct error *error);

/* Whether the pieces so far end inside an answer. */
bool batch_query_is_mid_answer(const struct batch_query *batch);

/* Calls `wake` once, from any thread and maybe at once, when batch_query_next can go on. */
void batch_query_await(struct batch_query *batch, void (*wake)(void *context), void *context);

/* The rest are for after batch_query_prepare. */
const struct search_values *batch_query_values(const struct batch_query *batch);
uint64_t batch_query_rows_read(const struct batch_query *batch);

/* As far as the answers so far tell. JSON and GeoJSON have them in their last piece. */
const struct warnings *batch_query_warnings(struct batch_query *batch);
