/* Writes a new list, or changes a stored one, in one pass over the blocks concerned. Postings come
 * in their order. Putting one that is there, or deleting one that is not, does nothing. */
#pragma once

#include "store/postings/list.h"

enum list_mode {
    LIST_CHANGE,
    LIST_CREATE, /* there is no such list yet */
    LIST_APPEND, /* nor any key above it in the table */
};

/* Set `txn` and `number`, and zero the rest. It serves one list after another. */
struct list_writer {
    struct txn *txn;
    uint32_t number;
    size_t written_bytes; /* about the pages that it has dirtied; the owner may reset it */

    enum list_mode mode;
    bool has_bins;
    size_t prefix_size;
    struct key key;        /* of the open block */
    int64_t length_change; /* since the last block was written */
    bool is_open;
    bool is_stored; /* the open block has a row */
    bool is_changed;
    uintptr_t last_page;
    struct list_row old;    /* the open block, as it was */
    struct buffer old_copy; /* its value */
    uint32_t old_at;        /* the postings before it have been dealt with */
    /* What is to be written up to the open block's bound. */
    struct posting *pending;
    size_t pending_count;
    size_t pending_capacity;
    struct buffer pending_ids;
    struct buffer value;
};

void list_writer_free(struct list_writer *writer);

void list_writer_begin(struct list_writer *writer, struct slice name, enum list_mode mode);
void list_writer_put(struct list_writer *writer, struct posting posting);
void list_writer_delete(struct list_writer *writer, struct posting posting);

/* Until then the stored list is not fit to be read. An empty list of a term has no rows. */
void list_writer_end(struct list_writer *writer);
