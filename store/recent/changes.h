/* The changes of a commit that is being prepared, or of a log that is being replayed: for each
 * point where it was and what it now is, and for each collection its new state. They become a
 * frame of the write-ahead log, and a layer. Neither step reads LMDB, so a replay is quick, and
 * does not depend on how far a merge had come. One thread at a time. */
#pragma once

#include "base/error.h"
#include "store/recent/layer.h"

struct collection_change {
    struct collection collection;
    bool is_dropped;
    int64_t earliest_expiry_ms; /* as in struct source; not logged */
    struct buffer text;         /* what `collection` borrows from, once it is among the changes */
};

struct point_change {
    uint32_t number; /* of the collection */
    uint32_t id_hash;
    uint32_t replaced; /* the change of an earlier write that this one overrides, plus 1 */
    uint32_t offset;   /* in `bytes`, of the id and then the value */
    uint32_t value_size;
    uint8_t id_size;
    bool had_row; /* before all these changes, at old_z */
    bool has_row; /* after them, at z */
    bool is_overridden;
    uint64_t old_z;
    uint64_t z;
};

/* A zeroed struct is empty. */
struct changes {
    struct collection_change *collections;
    size_t collection_count;
    size_t collection_capacity;
    struct point_change *points;
    size_t point_count;
    size_t point_capacity;
    struct log_position *positions;
    size_t position_count;
    size_t position_capacity;
    struct buffer bytes;
    uint32_t *slots; /* a hash table of the latest change of each point, plus 1 */
    size_t slot_count;
    size_t savepoint; /* the first of `points` that a rollback undoes */
};

void changes_free(struct changes *changes);
size_t changes_memory_bytes(const struct changes *changes);

static inline bool changes_are_empty(const struct changes *changes) {
    return changes->collection_count == 0 && changes->position_count == 0;
}

/* NULL if there is none. Both last until the next change. */
const struct collection_change *changes_find_collection(const struct changes *changes,
                                                        struct slice name);
const struct point_change *changes_find_point(const struct changes *changes, uint32_t number,
                                              struct slice id, uint32_t id_hash);

static inline struct slice changes_id(const struct changes *changes,
                                      const struct point_change *change) {
    return (struct slice){changes->bytes.data + change->offset, change->id_size};
}

static inline struct slice changes_value(const struct changes *changes,
                                         const struct point_change *change) {
    return (struct slice){changes->bytes.data + change->offset + change->id_size,
                          change->value_size};
}

/* The slices must not borrow from the changes. Of `change`, the caller sets the number, the hash,
 * and where the point was and is. Points count only once their collection is set too. */
void changes_set_point(struct changes *changes, struct point_change change, struct slice id,
                       struct slice value);
void changes_set_collection(struct changes *changes, const struct collection_change *change);
void changes_add_position(struct changes *changes, const struct log_position *position);

static inline void changes_set_savepoint(struct changes *changes) {
    changes->savepoint = changes->point_count;
}

/* Undoes the changes of points since the savepoint. */
void changes_roll_back(struct changes *changes);

/* changes_codec.c: the records of a log frame, which docs/format.md specifies. */
void changes_encode(const struct changes *changes, struct buffer *out);
/* Adds a frame's records. False if they are malformed. */
bool changes_decode(struct changes *changes, struct slice records);

/* changes_layer.c: sorts and indexes them. NULL if the layer would exceed `most_bytes`. */
struct layer *changes_to_layer(const struct changes *changes, size_t most_bytes);
