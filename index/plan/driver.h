/* Finds the condition of a filter that has the fewest postings, and so can best drive a search. */
#pragma once

#include "index/plan/scan.h"
#include "index/text/terms.h"

/* A zeroed struct is ready for driver_choose. */
struct driver {
    bool is_found;
    struct terms terms; /* every match is posted under one of these; none if nothing matches */
    uint64_t posting_count;
    bool is_exact; /* every posting is a match of the whole filter */
    const struct condition *condition;
    bool gave_up_on_prefix;
    struct terms candidate;
};

void driver_free(struct driver *driver);

/* A prefix or a number that stands for more than `most_terms` terms is given up. If the scan is
 * over afterwards, its budget ran out, and the choice must not be used. */
void driver_choose(struct driver *driver, struct scan *scan, size_t most_terms);

/* Appends the chosen condition as a user would write it. */
void driver_describe(const struct driver *driver, const struct filter *filter, struct buffer *out);
