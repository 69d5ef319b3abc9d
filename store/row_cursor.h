/* The planner's cursor over the keys that share a prefix and end in a Z and an id: the points of a
 * collection, or the postings of a term. */
#pragma once

#include "store/txn.h"

struct row_cursor {
    struct cursor cursor; /* first, so that the two pointers convert */
    struct txn *txn;
    enum table table;
    MDB_cursor *handle; /* its own, kept from one snapshot to the next */
    size_t prefix_size;
    struct key key; /* the prefix, then room for a place */
};

/* `rows` is zeroed, or was last opened on the same table and the same read-only `txn`. */
void row_cursor_open(struct row_cursor *rows, struct txn *txn, enum table table,
                     struct slice prefix);
void row_cursor_close(struct row_cursor *rows);
