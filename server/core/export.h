/* A whole collection in pieces, for GET /v1/{c}/points and `zgeo export`.
 *
 * Each piece has a snapshot of its own, so a slow reader holds nothing up. Points come in id order:
 * one that moves meanwhile is still seen exactly once. */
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
    bool has_started;
    bool has_ended;
};

bool export_begin(struct export *export, const struct search_input *input, struct error *error);
void export_free(struct export *export);

/* Appends the next piece, and sets has_ended with the last. JSON ends without a newline. */
bool export_next(struct export *export, struct thread_context *thread, struct buffer *out,
                 struct error *error);
