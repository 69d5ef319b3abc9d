/* What every handler that reads the store shares: a snapshot for the length of its answer, and
 * patience that suits the thread. A query that proves long on an event loop is dropped there, and
 * run again in the pool with a deadline. */
#pragma once

#include "server/api/exchange.h"

struct asking {
    struct exchange *exchange;
    struct desk *desk;
    struct search *search;
    int64_t now_ms;
    bool must_move; /* set it, and fail, to start over in the pool */
    struct error error;
};

/* Reads the parameters, then lets `answer` write the body in the format that they ask for. */
enum step asking_run(struct exchange *exchange, struct desk *desk, enum search_kind kind,
                     bool (*answer)(struct asking *asking));

typedef enum outcome planning(struct planner *planner, struct source *source,
                              const struct query *query);

/* Runs planner_find or planner_count, with the time and the patience filled in. */
bool asking_plan(struct asking *asking, planning *plan, const struct collection *collection,
                 struct query *query);

/* The number of points that have not expired. */
bool asking_count_points(struct asking *asking, const struct collection *collection,
                         uint64_t *count);

/* Adds the Link header for the page after `bookmark`, and returns the cursor. It lasts until the
 * desk's scratch buffer is next used. */
struct slice asking_link_next(struct asking *asking, const struct bookmark *bookmark);
