/* The bytes of keys and values. docs/format.md specifies them; change both or neither. */
#pragma once

#include <lmdb.h>

#include "base/buffer.h"
#include "base/endian.h"
#include "index/record.h"
#include "index/source.h"

enum { FORMAT_VERSION = 2, KEY_MAX_BYTES = 511, COLLECTION_NUMBER_MAX = (1 << 30) - 1 };

enum table {
    TABLE_POINTS,
    TABLE_IDS,
    TABLE_TERMS,
    TABLE_TIERS,
    TABLE_EXPIRY,
    TABLE_META, /* last: the tables before it start each key with a collection's number */
    TABLE_COUNT,
};

extern const char *const TABLE_NAMES[TABLE_COUNT];

/* What follows the name of a list in the key of a block, and in that of its last block. In format
 * 1, the first starts a single posting and the second is for their number. */
enum { LIST_BLOCK_MARK = 0, LIST_LAST_MARK = 1 };

/* Ids, terms and names are bounded so that every key fits. */
struct key {
    size_t size;
    char bytes[KEY_MAX_BYTES];
};

static inline struct slice slice_of_val(MDB_val value) {
    return (struct slice){value.mv_data, value.mv_size};
}

static inline MDB_val val_of_slice(struct slice slice) {
    return (MDB_val){slice.size, (void *)slice_text(slice)};
}

static inline struct slice key_slice(const struct key *key) {
    return (struct slice){key->bytes, key->size};
}

static inline void key_append(struct key *key, struct slice bytes) {
    bytes = slice_head(bytes, KEY_MAX_BYTES - key->size);
    slice_copy(key->bytes + key->size, bytes);
    key->size += bytes.size;
}

static inline void key_append_byte(struct key *key, unsigned byte) {
    key_append(key, (struct slice){&(char){(char)byte}, 1});
}

static inline void key_append_u64(struct key *key, uint64_t value) {
    char bytes[8];
    be64_write(bytes, value);
    key_append(key, (struct slice){bytes, sizeof bytes});
}

/* Z and id: the end of the key of a point, a posting and an expiry. */
static inline void key_append_row_key(struct key *key, uint64_t z, struct slice id) {
    key_append_u64(key, z);
    key_append(key, id);
}

static inline bool row_key_decode(struct slice bytes, struct row *row) {
    if (bytes.size <= 8 || bytes.size > 8 + ID_MAX_BYTES) {
        return false;
    }
    row->z = be64_read(bytes.data);
    row->id = slice_after(bytes, 8);
    return true;
}

/* Each of these fills `key` and returns a view of it. */
struct slice key_of_collection(struct key *key, uint32_t number);
struct slice key_of_point(struct key *key, uint32_t number, uint64_t z, struct slice id);
struct slice key_of_id(struct key *key, uint32_t number, struct slice id);
struct slice key_of_list(struct key *key, uint32_t number, struct slice name, unsigned mark);
struct slice key_of_posting(struct key *key, uint32_t number, struct slice term,
                            const struct row *row);
struct slice key_of_tier(struct key *key, uint32_t number, unsigned level, uint64_t z);
struct slice key_of_expiry(struct key *key, uint32_t number, const struct row *row);

/* Takes the start of what follows the collection in a key of the terms table. */
bool list_name_decode(struct slice bytes, struct slice *name);

/* Splits what follows the collection in a key of the expiry table, into a time, a Z and an id. */
bool expiry_key_decode(struct slice bytes, struct row *row);

enum { VALUE_EXPIRY_MARK = 1, VALUE_EXPIRY_BYTES = 9, VALUE_SHAPE_MARK = 2, VALUE_SHAPE_BYTES = 5 };

/* In an internal collection, this takes the place of the brace that opens the properties. */
enum { VALUE_INTERNAL_MARK = 3 };

/* A row's value. */
void value_append(struct buffer *out, const struct row *row);

static inline size_t value_size_of(const struct row *row) {
    return (row->expires_at_ms != 0 ? VALUE_EXPIRY_BYTES : 0) +
           (row->shape.size > 0 ? VALUE_SHAPE_BYTES + row->shape.size : 0) + row->properties.size;
}

/* The slow half of value_decode, for what follows any expiry. */
bool value_decode_rest(struct slice value, struct row *row);

static inline bool value_decode(struct slice value, struct row *row) {
    row->expires_at_ms = 0;
    row->shape.size = 0;
    if (value.size >= VALUE_EXPIRY_BYTES && value.data[0] == VALUE_EXPIRY_MARK) {
        row->expires_at_ms = (int64_t)be64_read(value.data + 1);
        value = slice_after(value, VALUE_EXPIRY_BYTES);
    }
    row->properties = value;
    return value.size == 0 || value.data[0] == '{' || value_decode_rest(value, row);
}
