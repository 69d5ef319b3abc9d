/* Checks what the terms table says of itself. Whether the lists of terms agree with the points is
 * for store/check.c. */
#pragma once

#include "store/postings/list.h"
#include "store/recent/overlay.h"

struct list_check {
    /* Out: the postings that points must call for. Those under the keys of `merging` are left out,
     * and so are the lists that nobody reads. */
    uint64_t posting_count;
    bool has_misplaced_posting;
    bool has_wrong_length;
    bool has_wrong_bucket;
};

/* A merge may have changed some lists and not yet others under the keys of `merging`. */
struct list_check list_check_all(struct txn *txn, uint32_t number, struct overlay *merging);
