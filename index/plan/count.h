/* Counts the matching points by grid cell. Without a filter, whole Z cells come from the tier
 * counts and only the border is read. */
#pragma once

#include "index/plan/scan.h"

/* A zeroed struct is empty. */
struct cell_counts {
    struct cell_count *cells; /* by key. A count can be 0 where every point has expired */
    size_t count;
    size_t capacity;
};

void cell_counts_free(struct cell_counts *page);

/* Leaves the first `wanted` cells after the query's after_z. */
void count_by_grid(struct scan *scan, struct cell_counts *page);
