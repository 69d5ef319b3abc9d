/* Lets a sort over many points use the index of its field. */
#pragma once

#include "index/plan/planner.h"

/* One run of the planner, which leaves a sorted page in it. */
typedef enum outcome planner_run(struct planner *planner, struct source *source,
                                 const struct query *query);

/* As planner_find, for a query with a sort field. The filter is changed meanwhile, and restored. */
enum outcome sort_cutoff_find(struct planner *planner, struct source *source,
                              const struct query *query, planner_run *run);
