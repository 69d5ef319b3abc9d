/* The bytes of a log entry; docs/cluster.md has them field by field.
 *
 * A write is one entry, so that it is atomic. A payload that is too large for a NATS message goes
 * ahead as a multi-part upload: each part names its write and its offset, and the write then names
 * the payload's size and the sequence of the first part. Parts change no data; the write alone
 * commits them. Applying each part as it came would show readers half an upload, and leave that
 * half for good if its publisher died. Whether an upload is whole depends only on the log, never on
 * what a node happened to keep (see upload_cache.h), so all nodes apply it or all skip it. */
#pragma once

#include "server/cluster/stream.h"
#include "server/run/writer.h"

enum { ENTRY_HEAD_MAX_BYTES = 288 };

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

/* The log from its start up to `sequence`, as one node read it. history.h explains the digest. */
struct log_prefix {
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
    struct log_prefix seen; /* by its publisher, when it first sent it */
    struct write_key key;
    enum batch_kind kind;
    struct batch_options options;
    int64_t now_ms;
    uint64_t point_count;
    struct slice collection;
};

/* Uses the oldest version that can say it, so that older nodes follow for as long as they can. */
void entry_append(struct buffer *out, const struct log_entry *entry);

/* The slices borrow from `bytes`. Fails on an entry of zgeo's that this version cannot apply. */
bool entry_decode(struct slice bytes, struct log_entry *entry);

/* What the store keeps to recognise the last entry that it applied. */
uint64_t entry_hash(const struct stream_entry *entry);
