#include "store/layout.h"

#include "base/decoder.h"
#include "index/geo/shape.h"
#include "index/geo/zorder.h"
#include "index/text/term.h"

const char *const TABLE_NAMES[TABLE_COUNT] = {"points", "ids", "terms", "tiers", "expiry", "meta"};

/* One byte for the first collections, since it is paid twice for every point. */
struct slice key_of_collection(struct key *key, uint32_t number) {
    key->size = number < 0x80 ? 1 : number < 0x4000 ? 2 : 4;
    uint32_t length_mark = key->size == 1 ? 0 : key->size == 2 ? 0x80000000 : 0xC0000000;
    be32_write(key->bytes, length_mark | number << (32 - 8 * key->size));
    return key_slice(key);
}

struct slice key_of_point(struct key *key, uint32_t number, uint64_t z, struct slice id) {
    key_of_collection(key, number);
    key_append_row_key(key, z, id);
    return key_slice(key);
}

struct slice key_of_id(struct key *key, uint32_t number, struct slice id) {
    key_of_collection(key, number);
    key_append(key, id);
    return key_slice(key);
}

struct slice key_of_list(struct key *key, uint32_t number, struct slice name, unsigned mark) {
    key_of_collection(key, number);
    key_append(key, name);
    key_append_byte(key, mark);
    return key_slice(key);
}

struct slice key_of_posting(struct key *key, uint32_t number, struct slice term,
                            const struct row *row) {
    key_of_list(key, number, term, LIST_BLOCK_MARK);
    key_append_row_key(key, row->z, row->id);
    return key_slice(key);
}

/* A node sorts just after the nodes below it, so a write finds most of its path on one page. */
struct slice key_of_tier(struct key *key, uint32_t number, unsigned level, uint64_t z) {
    key_of_collection(key, number);
    key_append_u64(key, zrect_of_cell(z, level * TIER_NODE_BITS).high);
    key_append_byte(key, TIER_LEVELS - 1 - level);
    return key_slice(key);
}

struct slice key_of_expiry(struct key *key, uint32_t number, const struct row *row) {
    key_of_collection(key, number);
    key_append_u64(key, (uint64_t)row->expires_at_ms);
    key_append_row_key(key, row->z, row->id);
    return key_slice(key);
}

bool list_name_decode(struct slice bytes, struct slice *name) {
    size_t most_size =
        bytes.size > 0 && bytes.data[0] == '\xFF' ? 1 + TERM_BOUND_MAX_BYTES : TERM_MAX_BYTES;
    for (size_t at = 0; at < bytes.size && at <= most_size; at++) {
        if ((uint8_t)bytes.data[at] <= LIST_LAST_MARK) {
            *name = slice_head(bytes, at);
            return at > 0;
        }
    }
    return false;
}

bool expiry_key_decode(struct slice bytes, struct row *row) {
    if (bytes.size < 8) {
        return false;
    }
    *row = (struct row){.expires_at_ms = (int64_t)be64_read(bytes.data)};
    return row_key_decode(slice_after(bytes, 8), row);
}

void value_append(struct buffer *out, const struct row *row) {
    if (row->expires_at_ms != 0) {
        buffer_append_byte(out, VALUE_EXPIRY_MARK);
        buffer_append_be64(out, (uint64_t)row->expires_at_ms);
    }
    if (row->shape.size > 0) {
        buffer_append_byte(out, VALUE_SHAPE_MARK);
        buffer_append_be32(out, (uint32_t)row->shape.size);
        buffer_append(out, row->shape);
    }
    buffer_append(out, row->properties);
}

bool value_decode_rest(struct slice value, struct row *row) {
    if (value.data[0] == VALUE_INTERNAL_MARK) {
        return true;
    }
    struct decoder decoder = {value, false};
    bool is_marked = decode_u8(&decoder) == VALUE_SHAPE_MARK;
    struct slice shape = decode_sized32(&decoder);
    if (!is_marked || shape.size < SHAPE_HEAD_BYTES) {
        return false;
    }
    row->shape = shape;
    row->properties = decoder.rest;
    return true; /* a look at the properties would touch one more page of every large shape */
}
