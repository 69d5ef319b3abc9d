/* Answers queries: picks what drives the search, the area or a term's postings, and the strategy
 * that suits the order and the page. */
#pragma once

#include "index/plan/descent.h"
#include "index/plan/driver.h"
#include "index/plan/merge.h"
#include "index/plan/tally.h"

/* The last answer, and room that is reused for the next. A zeroed struct is ready. The answer
 * borrows from the source. One thread at a time. */
struct planner {
    struct ranking ranking;
    struct tally tally;
    struct trace trace; /* filled if the query is traced */
    uint64_t rows_read; /* by the last query */
    struct frontier frontier;
    struct driver driver;
    struct merge merge;
};

/* Leaves the planner ready for use. */
void planner_free(struct planner *planner);

/* Leaves the first `wanted` matches in ranking.hits, in order. */
enum outcome planner_find(struct planner *planner, struct source *source,
                          const struct query *query);

/* Leaves the first `wanted` cells that hold matches in tally.cells, in order. */
enum outcome planner_count(struct planner *planner, struct source *source,
                           const struct query *query);
