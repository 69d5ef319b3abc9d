/* Tests a point's properties against a filter. */
#pragma once

#include "index/text/filter.h"
#include "index/work_meter.h"

/* For a pass over JSON or words. Folding text that is not ASCII costs a unit a byte. */
enum { MATCH_BYTES_PER_WORK = 8 };

/* Words are looked for in the indexed fields only. One test can be long: thousands of values
 * against an array of a megabyte. So it is false as soon as the budget, which may be NULL, says
 * no. */
bool filter_matches(struct filter *filter, struct slice properties, struct slice indexed_fields,
                    const struct work_meter *budget);
