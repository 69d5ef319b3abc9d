/* A whole collection in pieces, for GET /v1/{c}/points and `zgeo export`.
 *
 * Each piece has a snapshot of its own, so a slow reader holds nothing up. Points come in id order:
 * one that moves meanwhile is still seen exactly once. Each piece is bounded in bytes and in work,
 * so that exports share a thread with other queries. */
#pragma once

#include "proto/reply/points.h"
#include "server/run/thread_context.h"

/* A zeroed struct is ready for export_begin. */
struct export {
    struct search search;
    struct buffer collection;
    struct buffer last_id;
    struct points_writer writer;
    const atomic_bool *is_cancelled; /* optional */
    uint64_t rows_read;
    bool has_columns; /* CSV needs a first pass over everything, to learn them */
    bool has_started; /* something has been written */
    bool has_ended;
};

bool export_begin(struct export *export, const struct search_input *input, struct error *error);
void export_free(struct export *export);

/* Appends the next piece, which may be empty, and sets has_ended with the last. JSON ends without a
 * newline. Fails if CSV meets a property that came after its header was written. */
bool export_next(struct export *export, struct thread_context *thread, struct buffer *out,
                 struct error *error);

/* Complete once has_started is set. JSON and GeoJSON have them in their last piece. */
static inline const struct warnings *export_warnings(struct export *export) {
    return search_warnings(&export->search, export->writer.written_count > 0);
}
