/* The replicated log: numbered entries that every node reads in the same order. This is all that
 * the cluster knows of NATS JetStream. stream_append and stream_cancel are for any thread; the
 * rest is for one, and blocks for a few seconds a server at most. A log that does not answer is
 * ERROR_UNAVAILABLE. No message holds a credential. */
#pragma once

#include "server/common/settings.h"

struct stream_state {
    bool exists;
    uint64_t log_id;         /* as given to stream_create; 0 if someone else made the stream */
    uint64_t first_sequence; /* earlier entries have passed retention */
    uint64_t last_sequence;
    uint64_t max_bytes;     /* 0 for no limit */
    size_t entry_max_bytes; /* on this connection */
};

struct stream_entry {
    uint64_t log_id;
    uint64_t sequence;
    uint64_t later_count;
    int64_t time_ns;    /* by the log's clock, so the same for every reader */
    struct slice bytes; /* valid until the next call */
};

/* Matches an acknowledgement (ack) with its append. */
struct append_id {
    uint64_t write_number;
    uint64_t offset;
};

/* Called on a thread of the stream's own. If `sequence` is 0, `error_text` says why. */
typedef void ack_handler(void *context, struct append_id append_id, uint64_t sequence,
                         const char *error_text);

struct stream;

/* Checks the settings and their files, but does not connect. */
struct stream *stream_new(const struct settings *settings, ack_handler *on_ack, void *context,
                          struct error *error);

/* No ack comes after this returns. */
void stream_free(struct stream *stream);

/* Connects first, if need be. */
bool stream_describe(struct stream *stream, struct stream_state *state, struct error *error);

/* Also succeeds if another node was quicker: describe the stream to see whose it is. */
bool stream_create(struct stream *stream, uint64_t log_id, struct error *error);

/* Reading then starts at `sequence`, or silently elsewhere if the log does not have it. */
bool stream_seek(struct stream *stream, uint64_t sequence, struct error *error);

/* entry->sequence is 0 if none came in time. After a failure, disconnect. */
bool stream_next(struct stream *stream, int64_t wait_ms, struct stream_entry *entry,
                 struct error *error);

/* The next connection goes to a server chosen at random. */
void stream_disconnect(struct stream *stream);

/* For shutting down: connecting gives up after the server that it is trying. */
void stream_cancel(struct stream *stream);

/* Does not wait for the ack, which may never come. Only the log with this id takes the entry.
 * False means that there is no connection, and nothing was sent. */
bool stream_append(struct stream *stream, uint64_t log_id, struct slice bytes,
                   struct append_id append_id);
