/* Finds the stored lists that hold the postings of a range of terms, and about how long they are.
 */
#pragma once

#include "index/plan/scan.h"
#include "index/text/term_query.h"

struct stored_list {
    struct slice name; /* of a term or a bucket */
    struct list_filter filter;
    uint32_t node;
    uint64_t posting_count;
    /* Of a bucket: the terms wanted from it. If they are few, their own lists are better read. */
    bool is_bucket;
    bool is_narrow;
    struct term_range terms;
};

/* A zeroed struct is empty. */
struct stored_lists {
    struct stored_list *items;
    size_t count;
    size_t capacity;
};

/* Appends those of a NODE_TERMS. They are incomplete if the scan is over afterwards. */
void term_lookup(struct stored_lists *lists, struct scan *scan, const struct term_query *query,
                 uint32_t node);
