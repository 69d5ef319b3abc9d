/* The bytes of a log entry; docs/cluster.md has them field by field. A write is one entry. If its
 * payload does not fit, that goes ahead in parts, which change nothing until the write comes. */
#pragma once

#include "server/cluster/stream.h"
#include "server/run/writer.h"

enum { ENTRY_HEAD_MAX_BYTES = 160 };

enum entry_type {
    ENTRY_FOREIGN, /* no zgeo wrote it, and every node skips it */
    ENTRY_WRITE = 1,
    ENTRY_PART = 2,
};

struct write_id {
    uint64_t node; /* random, and new with each start */
    uint64_t number;
};

static inline bool write_id_equal(struct write_id a, struct write_id b) {
    return a.node == b.node && a.number == b.number;
}

/* How far a node has come, and by way of which entries. */
struct log_mark {
    uint64_t sequence;
    uint64_t digest;
};

struct log_entry {
    enum entry_type type;
    struct write_id id;
    uint64_t offset; /* how much of the payload is in the parts before this entry */
    struct slice bytes;

    /* Of ENTRY_WRITE. */
    uint64_t first_part_sequence;
    struct log_mark seen; /* by its publisher, when it first sent it */
    struct write_key key;
    enum batch_kind kind;
    int64_t now_ms;
    uint64_t point_count;
    struct slice collection;
};

void entry_append(struct buffer *out, const struct log_entry *entry);

/* The slices borrow from `bytes`. Fails on an entry of zgeo's that this version cannot apply. */
bool entry_decode(struct slice bytes, struct log_entry *entry);

/* What the store keeps to recognise the last entry that it applied. */
uint64_t entry_hash(const struct stream_entry *entry);
