/* What the store records about a collection, and about its place in a cluster's log. */
#pragma once

#include <stdint.h>

#include "base/error.h"
#include "index/record.h"
#include "store/summary.h"

/* The name of an internal collection (fences/internal.h) starts with this, which sorts after any
 * other name, and may be longer than those. */
enum { INTERNAL_NAME_MARK = '~', STORED_NAME_MAX_BYTES = COLLECTION_NAME_MAX_BYTES + 16 };

static inline bool name_is_internal(struct slice name) {
    return name.size > 0 && name.data[0] == INTERNAL_NAME_MARK;
}

/* The slices are borrowed from a snapshot. */
struct collection {
    struct slice name;
    uint32_t number; /* starts its keys; a rebuilt collection gets a new one */
    uint64_t point_count;
    uint64_t expiring_count;     /* points that have an expiry time, past or not */
    struct slice indexed_fields; /* see fields_include */
    struct slice time_field;     /* JSON escaped; empty for none */
    enum collection_kind kind;   /* as it was set; see collection_kind_of */
    struct summary summary;      /* empty in format 1 */
};

/* KIND_UNSET only while it could take either. */
static inline enum collection_kind collection_kind_of(const struct collection *collection) {
    return collection->kind == KIND_UNSET && collection->point_count > 0 ? KIND_POINTS
                                                                         : collection->kind;
}

/* Fails with ERROR_CONFLICT, and names the right route, if it holds the other kind. */
bool collection_check_kind(const struct collection *collection, enum collection_kind wanted,
                           struct error *error);

/* Tier counts have 32 bits. */
#define COLLECTION_MAX_POINTS UINT32_MAX

/* Everything but the name, as the meta table and the write-ahead log keep it. */
void collection_encode(struct buffer *out, const struct collection *collection);
/* The result borrows from both slices. False if they are malformed. */
bool collection_decode(struct slice name, struct slice bytes, struct collection *collection);
/* A copy whose slices lie in `storage`, which is emptied first and must not hold the original's. */
struct collection collection_copy(const struct collection *collection, struct buffer *storage);

/* The store keeps a summary of each of this many entries, up to its position. Nodes must agree on
 * the number. */
enum { LOG_NOTE_COUNT = 1 << 18 };

struct log_note {
    uint64_t name[2]; /* of the write that the entry applied; 0 if there was none */
    uint64_t digest;  /* of this entry and all before it */
};

/* The last log entry that was applied. All zero in a store that has never followed a log. */
struct log_position {
    uint64_t log_id; /* tells a log from one that was made again under the same name */
    uint64_t sequence;
    uint64_t entry_hash;
    struct log_note note;
};
