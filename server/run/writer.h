/* The threads that apply writes. One commits all waiting batches together, and reports on each only
 * when the commit is on disk. It hands slow ones to other threads, and holds back later writes to
 * their collections, so that an upload keeps no other collection waiting. */
#pragma once

#include "store/write/apply.h"

enum { WRITER_GROUP_MOST_WRITES = 1024 };

struct metrics;
struct writer;

/* Makes a client's second try the same write as its first. Only a cluster looks at it. */
struct write_key {
    bool is_set;
    uint64_t key_hash;
    uint64_t request_hash;
};

/* First in, first out. A zeroed struct is empty. */
struct write_queue {
    struct queued_write *first;
    struct queued_write *last;
};

/* Its owner keeps it alive until `finish` is called. */
struct queued_write {
    struct write write; /* first, so that the two pointers convert */
    /* Called on one of the writer's threads, in order within a collection or a group, with the
     * outcome in `write`. Must not block. */
    void (*finish)(struct queued_write *write);
    void *owner;
    struct write_key key;
    struct queued_write *next;
    bool joins_previous;
    struct write_queue held_back; /* behind a slow write, for its collection */
};

struct writer *writer_start(struct store *store, struct metrics *metrics,
                            uint64_t max_queued_bytes);

/* Finishes what is queued, then frees the writer. */
void writer_stop(struct writer *writer);

/* ERROR_UNAVAILABLE while too many bytes wait. */
bool writer_submit(struct writer *writer, struct queued_write *write, struct error *error);

/* Queues up to WRITER_GROUP_MOST_WRITES for one call of store_apply, whose promise about positions
 * then holds among them. Nothing else may be queued. */
void writer_submit_group(struct writer *writer, struct queued_write *writes, size_t count);

uint64_t writer_queued_bytes(struct writer *writer);

/* For how long the commit in hand has shown no progress; 0 while there is none. */
int64_t writer_silent_us(const struct writer *writer);
