/* Answers queries: picks what drives the search, the area or postings, and the strategy
 * that suits the order and the page. */
#pragma once

#include "index/plan/best_first.h"
#include "index/plan/clusters.h"
#include "index/plan/count.h"
#include "index/plan/index_plan.h"
#include "index/plan/nearest_shapes.h"
#include "index/plan/sorted_page.h"

/* The last answer, and room that is reused for the next. A zeroed struct is ready. The answer
 * borrows from the source. One thread at a time. */
struct planner {
    struct top_k top_k;
    struct sorted_page sorted_page; /* with a sort field, the same hits and their values */
    struct cell_counts cell_counts;
    struct tile_contents tile_contents;
    struct trace trace; /* filled if the query is traced */
    uint64_t rows_read; /* by the last query */
    uint64_t work;      /* its whole cost, in the units of struct budget */
    struct expiry_filter expiry_filter;
    struct frontier frontier;
    struct shape_queue shape_queue;
    struct index_plan index_plan;
};

/* Leaves the planner ready for use. */
void planner_free(struct planner *planner);

/* Leaves the first `wanted` matches in top_k.hits, in order. As for a count, what is left means
 * nothing unless the outcome is OUTCOME_ANSWERED. */
enum outcome planner_find(struct planner *planner, struct source *source,
                          const struct query *query);

/* Leaves the first `wanted` cells that hold matches in cell_counts.cells, in order. */
enum outcome planner_count(struct planner *planner, struct source *source,
                           const struct query *query);

/* Fills tile_contents, for a query from clusters_prepare_query. */
enum outcome planner_tile(struct planner *planner, struct source *source,
                          const struct query *query);

/* Shows every match to the query's visitor. */
enum outcome planner_visit(struct planner *planner, struct source *source,
                           const struct query *query);
