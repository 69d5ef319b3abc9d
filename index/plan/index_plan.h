/* How the index can answer a filter: what its conditions would cost, and a cursor over the points
 * that may match. */
#pragma once

#include "index/plan/array_cursor.h"
#include "index/plan/term_lookup.h"

/* A zeroed struct is ready for index_plan_make. */
struct index_plan {
    struct term_query query;
    struct node_estimate {
        uint64_t count; /* of postings */
        uint64_t work;  /* to open its cursors and seek about in them */
        size_t first_list;
        size_t list_count;
    } * estimates; /* for each node */
    size_t estimate_capacity;
    struct stored_lists lists;
    struct posting_array array;
    struct cursor_stack {
        struct cursor **items;
        size_t count;
        size_t capacity;
    } members, owned;

    bool is_usable; /* some condition can lead */
    double share;   /* of the points that match, if the conditions are independent */
    uint64_t work;  /* of a thorough cursor, before it has read anything */
    /* Of the last cursor opened. */
    bool is_thorough; /* it rests on no guess */
    uint64_t seek_work;
};

void index_plan_free(struct index_plan *plan);

/* If the scan is over afterwards, its budget ran out, and the plan must not be used. */
void index_plan_make(struct index_plan *plan, struct scan *scan);

/* With `hits` above 0, conditions are left to be checked on the rows where that is likely to be
 * cheaper for so many hits. The cursor lasts until the next call, and counts its work in the scan,
 * whose trace it fills in. It must not be used if the scan is over afterwards. */
struct cursor *index_plan_open(struct index_plan *plan, struct scan *scan, uint64_t hits);
