/* The planner's cursor over the stored points of a collection. */
#pragma once

#include "store/txn.h"

struct row_cursor {
    struct cursor cursor; /* first, so that the two pointers convert */
    struct txn *txn;
    MDB_cursor *handle; /* its own, kept from one snapshot to the next */
    size_t prefix_size;
    struct key key; /* the collection, then room for a place */
};

/* `rows` is zeroed, or was last opened on the same read-only `txn`. */
void row_cursor_open(struct row_cursor *rows, struct txn *txn, uint32_t number);
void row_cursor_close(struct row_cursor *rows);
