/* A collection's events, as a snapshot has them. A row holds those of one point from one write, and
 * its Z is the last seq in it. The row at Z 0 is the log's head. */
#pragma once

#include "index/fences/membership.h"
#include "store/fences/internal.h"

#define EVENT_HEAD_ID SLICE("head")

struct event_head {
    uint64_t first_seq; /* of the oldest that is kept; last_seq + 1 if none is */
    uint64_t last_seq;
    uint64_t bytes; /* of the rows' records */
};

/* That of a collection that never had a fence. */
#define EVENT_HEAD_NONE ((struct event_head){.first_seq = 1})

void event_head_encode(struct buffer *out, const struct event_head *head);
bool event_head_decode(struct slice record, struct event_head *head);
struct event_head event_head_read(struct snapshot *snapshot, struct slice collection);

/* A row's record, and a place in it. */
struct event_row {
    int64_t written_ms;
    uint32_t count;     /* of the events that are left */
    struct event event; /* the last one taken; before the first, its seq is one less */
    struct decoder transitions;
};

void event_row_encode(struct buffer *out, const struct row *point, int64_t written_ms,
                      const struct transitions *transitions);
/* Both are false if the record is malformed. The second needs a count above 0. */
bool event_row_decode(const struct row *stored, struct event_row *row);
bool event_row_next(struct event_row *row);

struct event_reader {
    struct snapshot *snapshot;
    struct event_head head;
    struct cursor *cursor;
    struct event_row row; /* row.event is the current one */
    uint64_t after;       /* the seq of that, or where the reader was opened */
};

/* It takes the snapshot's source. It starts after the seq, or at the oldest event that is kept. */
void event_reader_open(struct event_reader *reader, struct snapshot *snapshot,
                       struct slice collection, uint64_t after);

/* NULL at the end. A gap in the log fails the snapshot. */
const struct event *event_reader_next(struct event_reader *reader);
