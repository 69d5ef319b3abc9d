/* A block: some postings that follow each other in a list, as the value of one row. Its Zs, ids and
 * bins are columns of fixed width, so a reader bisects them in place and decodes nothing. */
#pragma once

#include "base/buffer.h"
#include "index/source.h"

enum { BLOCK_HEAD_BYTES = 12, BLOCK_ID_PADDING = 0xFF /* never part of UTF-8 */ };

/* Postings are ordered by Z, id and bin. The bin is 0 except in the list of a bucket. */
struct posting {
    uint64_t z;
    struct slice id;
    uint8_t bin;
};

static inline int posting_compare(struct posting a, struct posting b) {
    int order = key_compare(a.z, a.id, b.z, b.id);
    return order != 0 ? order : a.bin - b.bin;
}

/* A view. A zeroed struct is empty. */
struct block {
    uint32_t count;
    size_t offset_bytes;
    size_t id_bytes;
    uint64_t first_z;
    uint64_t offset_mask;
    const uint8_t *bins; /* NULL if it has none */
    const char *offsets; /* eight bytes from here end with the first offset */
    const char *ids;
};

/* False if the bytes are damaged. No bytes are an empty block. */
bool block_view(struct slice bytes, bool has_bins, struct block *block);

static inline uint64_t block_z(const struct block *block, uint32_t at) {
    return block->first_z +
           (be64_read(block->offsets + at * block->offset_bytes) & block->offset_mask);
}

static inline struct slice block_id(const struct block *block, uint32_t at) {
    struct slice id = {block->ids + at * block->id_bytes, block->id_bytes};
    while (id.size > 1 && (uint8_t)id.data[id.size - 1] == BLOCK_ID_PADDING) {
        id.size--;
    }
    return id;
}

static inline struct posting block_posting(const struct block *block, uint32_t at) {
    return (struct posting){block_z(block, at), block_id(block, at),
                            block->bins ? block->bins[at] : 0};
}

/* The first posting from `from` on that is at or after (z, id), or `count`. */
uint32_t block_seek(const struct block *block, uint32_t from, uint64_t z, struct slice id);

/* How many of the postings fit in `most_bytes`, and the *bytes that they take. It is at least one,
 * and never parts those of one point. */
size_t block_fit(const struct posting *postings, size_t count, bool has_bins, size_t most_bytes,
                 size_t *bytes);

void block_append(struct buffer *out, const struct posting *postings, size_t count, bool has_bins);
