/* One block is open at a time. Its old postings and the changes are merged into `pending`, which is
 * written back as one block or more. The last of those keeps the old key, so a small change
 * rewrites one value in place. A block that has become too small is carried over into the next. */
#include "store/postings/list_writer.h"

#include <stdlib.h>

#include "base/memory.h"

enum {
    PAGE_BYTES = 4096,
    /* LMDB gives a value of more than half a page whole pages of its own. A full block fills one.
     * The leaves then hold little but keys, so seeks in a long list stay on few pages. */
    BLOCK_BYTES = PAGE_BYTES - 16,
    /* A block that would waste more of its page is cut into rows that stay in the leaf, where LMDB
     * fits exactly four of that size, keys included. */
    LEAST_PAGE_BLOCK_BYTES = BLOCK_BYTES * 3 / 4,
    LEAF_ROW_BYTES = 1010,
    LEAST_BLOCK_BYTES = LEAF_ROW_BYTES / 4,
    PENDING_BYTES = 8 * BLOCK_BYTES,
};

void list_writer_free(struct list_writer *writer) {
    buffer_free(&writer->old_copy);
    free(writer->pending);
    buffer_free(&writer->pending_ids);
    buffer_free(&writer->value);
}

/* The ids move while they grow, so the pending postings only point at them after this. */
static void place_ids(struct list_writer *writer) {
    const char *id = writer->pending_ids.data;
    for (size_t at = 0; at < writer->pending_count; id += writer->pending[at++].id.size) {
        writer->pending[at].id.data = id;
    }
}

static size_t pending_bytes(const struct list_writer *writer) {
    return writer->pending_ids.size + sizeof(uint64_t) * writer->pending_count;
}

/* Appends the block to writer->value, and stores that. */
static void put_row(struct list_writer *writer, struct slice key, size_t first, size_t count) {
    block_append(&writer->value, count > 0 ? writer->pending + first : NULL, count,
                 writer->has_bins);
    if (writer->mode == LIST_APPEND) {
        txn_append(writer->txn, TABLE_TERMS, key, buffer_slice(&writer->value));
    } else {
        txn_put(writer->txn, TABLE_TERMS, key, buffer_slice(&writer->value));
    }
    writer->written_bytes += key.size + writer->value.size;
    writer->value.size = 0;
}

/* How many of the pending postings from `first` on make the next block. */
static size_t fit(const struct list_writer *writer, size_t first) {
    const struct posting *postings = writer->pending + first;
    size_t left = writer->pending_count - first;
    size_t bytes;
    size_t count =
        block_fit(postings, left, writer->has_bins, BLOCK_BYTES - sizeof(uint32_t), &bytes);
    if (writer->mode == LIST_CHANGE && count < left && left - count < count / 8) {
        /* Room for the next few, which would else each split off a tiny block. */
        count = block_fit(postings, left, writer->has_bins, BLOCK_BYTES * 7 / 8, &bytes);
    }
    size_t leaf_bytes =
        LEAF_ROW_BYTES - writer->prefix_size - 1 - sizeof(uint64_t) - postings[0].id.size;
    if (bytes < LEAST_PAGE_BLOCK_BYTES && bytes > 2 * leaf_bytes) {
        return block_fit(postings, left, writer->has_bins, leaf_bytes, &bytes);
    }
    return count;
}

/* Writes blocks under keys of their own until the rest fits in one, or is at most `kept_count`.
 * Returns where that rest starts. */
static size_t put_leading_blocks(struct list_writer *writer, size_t kept_count) {
    size_t first = 0;
    place_ids(writer);
    while (first + kept_count < writer->pending_count) {
        size_t left = writer->pending_count - first;
        size_t count = fit(writer, first);
        if (count == left) {
            break;
        }
        struct key key;
        const struct posting *last = &writer->pending[first + count - 1];
        key.size = 0;
        key_append(&key, slice_head(key_slice(&writer->key), writer->prefix_size));
        key_append_byte(&key, LIST_BLOCK_MARK);
        key_append_row_key(&key, last->z, last->id);
        put_row(writer, key_slice(&key), first, count);
        first += count;
    }
    return first;
}

static inline void add_pending(struct list_writer *writer, struct posting posting) {
    if (writer->pending_count == writer->pending_capacity) {
        writer->pending = memory_grow(writer->pending, &writer->pending_capacity,
                                      writer->pending_count + 1, sizeof posting);
    }
    writer->pending[writer->pending_count++] = posting;
    buffer_append(&writer->pending_ids, posting.id);
}

static void bound_pending(struct list_writer *writer) {
    if (pending_bytes(writer) < PENDING_BYTES) {
        return;
    }
    size_t first = put_leading_blocks(writer, writer->pending_count / 4);
    buffer_drop_front(&writer->pending_ids,
                      (size_t)(writer->pending[first].id.data - writer->pending_ids.data));
    writer->pending_count -= first;
    memmove(writer->pending, writer->pending + first,
            writer->pending_count * sizeof *writer->pending);
}

static void keep_old_up_to(struct list_writer *writer, uint32_t end) {
    for (; writer->old_at < end; writer->old_at++) {
        add_pending(writer, block_posting(&writer->old.block, writer->old_at));
    }
}

static void open_empty(struct list_writer *writer) {
    writer->key.size = writer->prefix_size;
    key_append_byte(&writer->key, LIST_LAST_MARK);
    writer->old = (struct list_row){.kind = LIST_ROW_LAST};
    writer->old_at = 0;
    writer->is_open = true;
    writer->is_stored = false;
}

/* Opens the first block whose key is not below writer->key. */
static void open_block(struct list_writer *writer) {
    struct slice prefix = slice_head(key_slice(&writer->key), writer->prefix_size);
    struct entry entry;
    bool is_stored = txn_seek(writer->txn, TABLE_TERMS, key_slice(&writer->key), prefix, &entry) &&
                     entry.key.size > 0 && (uint8_t)entry.key.data[0] <= LIST_LAST_MARK;
    open_empty(writer);
    if (!is_stored) {
        return;
    }
    uintptr_t page = (uintptr_t)entry.key.data / PAGE_BYTES;
    writer->written_bytes += page != writer->last_page ? PAGE_BYTES : 0;
    writer->last_page = page;
    writer->is_stored = true;
    writer->key.size = writer->prefix_size;
    key_append(&writer->key, entry.key);
    buffer_set(&writer->old_copy, entry.value);
    entry = (struct entry){slice_after(key_slice(&writer->key), writer->prefix_size),
                           buffer_slice(&writer->old_copy)};
    if (!list_row_decode(entry, writer->has_bins, &writer->old)) {
        txn_fail_damaged(writer->txn, TABLE_TERMS);
        open_empty(writer);
    }
}

static void put_last_row(struct list_writer *writer, size_t first) {
    uint32_t length = (uint32_t)(writer->old.posting_count + writer->length_change);
    writer->length_change = 0;
    if (length > 0 || writer->has_bins) {
        buffer_append_be32(&writer->value, length);
        put_row(writer, key_slice(&writer->key), first, writer->pending_count - first);
    } else if (writer->is_stored) {
        txn_delete(writer->txn, TABLE_TERMS, key_slice(&writer->key));
    }
}

/* Writes the open block back, unless it is so small that the next one is opened to take it in. */
static void close_block(struct list_writer *writer) {
    bool is_last = writer->old.kind == LIST_ROW_LAST;
    if (writer->is_changed || (is_last && writer->length_change != 0)) {
        keep_old_up_to(writer, writer->old.block.count);
        if (!is_last && pending_bytes(writer) < LEAST_BLOCK_BYTES) {
            txn_delete(writer->txn, TABLE_TERMS, key_slice(&writer->key));
            open_block(writer);
            return;
        }
        size_t first = put_leading_blocks(writer, 0);
        if (is_last) {
            put_last_row(writer, first);
        } else {
            put_row(writer, key_slice(&writer->key), first, writer->pending_count - first);
        }
    }
    writer->pending_count = 0;
    writer->pending_ids.size = 0;
    writer->is_changed = false;
    writer->is_open = false;
}

static bool is_beyond_open_block(const struct list_writer *writer, struct posting posting) {
    const struct list_row *old = &writer->old;
    return old->kind != LIST_ROW_LAST &&
           key_compare(posting.z, posting.id, old->bound.z, old->bound.id) > 0;
}

/* Keeps the old postings before this one, and returns whether the next old one is the same. */
static bool go_to(struct list_writer *writer, struct posting posting) {
    const struct block *old = &writer->old.block;
    while (writer->is_open && is_beyond_open_block(writer, posting)) {
        close_block(writer);
    }
    if (!writer->is_open) {
        writer->key.size = writer->prefix_size;
        key_append_byte(&writer->key, LIST_BLOCK_MARK);
        key_append_row_key(&writer->key, posting.z, posting.id);
        open_block(writer);
    }
    if (writer->old_at == old->count) {
        return false;
    }
    uint32_t at = block_seek(old, writer->old_at, posting.z, posting.id);
    int order = 1;
    for (; at < old->count && (order = posting_compare(block_posting(old, at), posting)) < 0;
         at++) {
    }
    keep_old_up_to(writer, at);
    return order == 0;
}

void list_writer_begin(struct list_writer *writer, struct slice name, enum list_mode mode) {
    writer->mode = mode;
    writer->has_bins = list_is_of_bucket(name);
    writer->prefix_size = key_of_list(&writer->key, writer->number, name, LIST_LAST_MARK).size - 1;
    if (mode != LIST_CHANGE) {
        open_empty(writer);
    }
}

void list_writer_put(struct list_writer *writer, struct posting posting) {
    if (!go_to(writer, posting)) {
        add_pending(writer, posting);
        writer->length_change++;
        writer->is_changed = true;
        bound_pending(writer);
    }
}

void list_writer_delete(struct list_writer *writer, struct posting posting) {
    if (go_to(writer, posting)) {
        writer->old_at++;
        writer->length_change--;
        writer->is_changed = true;
    }
}

void list_writer_end(struct list_writer *writer) {
    while (writer->is_open) {
        close_block(writer);
    }
    if (writer->length_change != 0) {
        writer->key.size = writer->prefix_size;
        key_append_byte(&writer->key, LIST_LAST_MARK);
        open_block(writer);
        close_block(writer);
    }
}
