/* One client's way through a collection's events. It reads a stretch at a time, each in a snapshot
 * of its own, and holds nothing but its place in between. */
#pragma once

#include "proto/reply/events.h"
#include "proto/request/event_query.h"
#include "server/run/feed.h"
#include "server/run/thread_context.h"

/* Zero it, read `query`, and begin. */
struct event_stream {
    struct event_query query;
    struct events_writer writer;
    struct subscription place; /* `after` is the last seq that is done with */
    uint64_t limit;
    bool is_caught_up; /* with the snapshot of the last stretch */
    uint64_t events_read;
};

void event_stream_free(struct event_stream *stream);

/* Finds where it starts. thread->search has the parameters. A node that `may_lag` takes a seq that
 * it has not reached. */
bool event_stream_begin(struct event_stream *stream, struct thread_context *thread,
                        struct slice collection, bool may_lag, struct error *error);

/* Appends events until it has caught up, reached its limit, filled `out` to `enough_bytes`, or
 * taken as long as suits the thread. ERROR_GONE if its place is no longer kept. */
bool event_stream_read(struct event_stream *stream, struct thread_context *thread,
                       struct buffer *out, size_t enough_bytes, struct error *error);

static inline bool event_stream_is_full(const struct event_stream *stream) {
    return stream->writer.count == stream->limit;
}
