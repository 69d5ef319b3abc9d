#include "store/postings/block.h"

#include <assert.h>

bool block_view(struct slice bytes, bool has_bins, struct block *block) {
    *block = (struct block){0};
    if (bytes.size < BLOCK_HEAD_BYTES) {
        return bytes.size == 0;
    }
    uint32_t head = be32_read(bytes.data);
    size_t count = head >> 16;
    size_t offset_bytes = head >> 8 & 0xFF;
    size_t id_bytes = head & 0xFF;
    if (offset_bytes > 8 || id_bytes == 0 || count == 0 ||
        bytes.size != BLOCK_HEAD_BYTES + count * (has_bins + offset_bytes + id_bytes)) {
        return false;
    }
    const char *columns = bytes.data + BLOCK_HEAD_BYTES;
    const char *offsets = columns + has_bins * count;
    *block = (struct block){
        .count = (uint32_t)count,
        .offset_bytes = offset_bytes,
        .id_bytes = id_bytes,
        .first_z = be64_read(bytes.data + 4),
        .offset_mask = offset_bytes == 0 ? 0 : UINT64_MAX >> (64 - 8 * offset_bytes),
        .bins = has_bins ? (const uint8_t *)columns : NULL,
        .offsets = offsets + offset_bytes - 8,
        .ids = offsets + count * offset_bytes,
    };
    return true;
}

/* The loop has no branch that could be mispredicted. */
static inline uint32_t bisect_z(const struct block *block, uint32_t first, uint64_t z) {
    uint32_t count = block->count - first;
    if (count == 0 || block_z(block, first) >= z) {
        return first;
    }
    while (count > 1) {
        uint32_t half = count / 2;
        first += block_z(block, first + half) < z ? half : 0;
        count -= half;
    }
    return first + 1;
}

uint32_t block_seek(const struct block *block, uint32_t from, uint64_t z, struct slice id) {
    uint32_t low = bisect_z(block, from, z);
    if (id.size == 0 || low == block->count || block_z(block, low) != z ||
        slice_compare(block_id(block, low), id) >= 0) {
        return low;
    }
    for (uint32_t high = block->count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (key_compare(block_z(block, middle), block_id(block, middle), z, id) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static size_t bytes_for(uint64_t offset) {
    return offset == 0 ? 0 : (size_t)(71 - __builtin_clzll(offset)) / 8;
}

static bool is_same_point(const struct posting *a, const struct posting *b) {
    return a->z == b->z && slice_equal(a->id, b->id);
}

size_t block_fit(const struct posting *postings, size_t count, bool has_bins, size_t most_bytes,
                 size_t *bytes) {
    size_t fitting = 0;
    *bytes = 0;
    for (size_t at = 0, id_bytes = 0; at < count; at++) {
        id_bytes = postings[at].id.size > id_bytes ? postings[at].id.size : id_bytes;
        size_t width = has_bins + bytes_for(postings[at].z - postings[0].z) + id_bytes;
        if (fitting > 0 && BLOCK_HEAD_BYTES + (at + 1) * width > most_bytes) {
            break;
        }
        if (!has_bins || at + 1 == count || !is_same_point(&postings[at], &postings[at + 1])) {
            fitting = at + 1;
            *bytes = BLOCK_HEAD_BYTES + fitting * width;
        }
    }
    return fitting;
}

void block_append(struct buffer *out, const struct posting *postings, size_t count, bool has_bins) {
    if (count == 0) {
        return;
    }
    assert(count <= UINT16_MAX);
    size_t offset_bytes = bytes_for(postings[count - 1].z - postings[0].z);
    size_t id_bytes = 0;
    for (size_t at = 0; at < count; at++) {
        id_bytes = postings[at].id.size > id_bytes ? postings[at].id.size : id_bytes;
    }
    buffer_append_be32(out, (uint32_t)(count << 16 | offset_bytes << 8 | id_bytes));
    buffer_append_be64(out, postings[0].z);
    /* Each offset is written as eight bytes, of which the next overwrites some. */
    char *end = buffer_reserve(out, count * (1 + offset_bytes + id_bytes) + 8);
    for (size_t at = 0; has_bins && at < count; at++) {
        *end++ = (char)postings[at].bin;
    }
    for (size_t at = 0; offset_bytes > 0 && at < count; at++, end += offset_bytes) {
        be64_write(end, (postings[at].z - postings[0].z) << (64 - 8 * offset_bytes));
    }
    memset(end, BLOCK_ID_PADDING, count * id_bytes);
    for (size_t at = 0; at < count; at++, end += id_bytes) {
        slice_copy(end, postings[at].id);
    }
    buffer_end_at(out, end);
}
