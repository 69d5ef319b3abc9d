/* Tests a point's properties against a filter. */
#pragma once

#include "index/text/filter.h"

/* For a pass over JSON or words. Folding text that is not ASCII costs a unit a byte. */
enum { MATCH_BYTES_PER_WORK = 8 };

/* One test can be long: thousands of values against an array of a megabyte. So each of its steps
 * asks first. A unit of work is about the cost of reading one row. */
struct match_budget {
    bool (*spend)(void *context, uint64_t work); /* returns whether to go on */
    void *context;
};

/* Words are looked for in the indexed fields only. False as soon as the budget, which may be NULL,
 * says no. */
bool filter_matches(struct filter *filter, struct slice properties, struct slice indexed_fields,
                    const struct match_budget *budget);
