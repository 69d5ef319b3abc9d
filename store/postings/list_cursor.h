/* The planner's cursor over one stored list. A seek that stays in the block needs no LMDB. */
#pragma once

#include "store/postings/list.h"

struct list_cursor {
    struct cursor cursor; /* first, so that the two pointers convert */
    struct block block;
    uint32_t at;
    bool has_block; /* `handle` is on its row */
    bool is_last_block;
    uint64_t least_z; /* no earlier block has a posting from here on */
    struct list_filter filter;
    bool has_bins;
    bool skips_bins;
    uint64_t *work;
    struct txn *txn;
    MDB_cursor *handle; /* its own, kept from one snapshot to the next */
    size_t prefix_size;
    struct key key; /* the collection and the name, then room for the rest */
};

/* `list` is zeroed, or was last opened on the same read-only `txn`. Loading a block adds to *work.
 */
struct cursor *list_cursor_open(struct list_cursor *list, struct txn *txn, uint32_t number,
                                struct slice name, struct list_filter filter, uint64_t *work);
void list_cursor_close(struct list_cursor *list);
