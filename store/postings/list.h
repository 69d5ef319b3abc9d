/* The terms table holds lists of postings: one for each term, named by it, and one for each bucket
 * (index/text/bucket.h). A list is a run of rows, each a block. The key of a block bounds its
 * postings from above, so one seek finds the block of any posting. The last block needs no bound,
 * and also holds the length of the list; most lists are just that one row.
 *
 * Everything here moves the table's own cursor, and what it finds lasts as txn.h says. */
#pragma once

#include "index/text/bucket.h"
#include "store/postings/block.h"
#include "store/txn.h"

/* A bucket's list is named by this and the bucket's upper bound, and so sorts after all terms. */
#define BUCKET_LIST_MARK SLICE("\xFF")

static inline bool list_is_of_bucket(struct slice name) {
    return slice_starts_with(name, BUCKET_LIST_MARK);
}

enum list_row_kind { LIST_ROW_DESCRIPTION, LIST_ROW_BLOCK, LIST_ROW_LAST };

struct list_row {
    enum list_row_kind kind;
    struct row bound;       /* of LIST_ROW_BLOCK: Z and id */
    uint32_t posting_count; /* of LIST_ROW_LAST: that of the whole list */
    struct block block;
};

/* The entry's key is what follows the list's name. False if it is damaged. */
bool list_row_decode(struct entry entry, bool has_bins, struct list_row *row);

/* Goes through the rows of the lists whose names lie in a range. */
struct list_scan {
    struct txn *txn;
    uint32_t number;
    struct slice high;
    struct slice name; /* of the list that it is in */
    struct list_row row;
};

/* Each returns whether it is on a row. `names.high` must outlast the scan. */
bool list_scan_begin(struct list_scan *scan, struct txn *txn, uint32_t number,
                     struct term_range names);
bool list_scan_next_row(struct list_scan *scan);

/* Goes on to the last row of the list that it is in. */
bool list_scan_to_last_row(struct list_scan *scan);

/* False if there is no such list. */
bool list_get_length(struct txn *txn, uint32_t number, struct slice name, uint32_t *posting_count);

/* The first bucket that ends above `term`, which may belong to a later family. */
bool list_find_bucket(struct txn *txn, uint32_t number, struct slice term, struct bucket *bucket);

/* Deletes the list's first row, and returns whether there was one. */
bool list_delete_row(struct txn *txn, uint32_t number, struct slice name);
