/* A search by distance in progress: rows compete for the ranking, and the window of ranks that can
 * still win shrinks as they do. */
#pragma once

#include "index/plan/ranking.h"
#include "index/plan/scan.h"

struct frontier;

struct contest {
    struct scan *scan;
    struct ranking *ranking;
    struct frontier *frontier; /* room for descent.h */
    bool is_farthest_first;
    double least_rank; /* the window, both ends included */
    double most_rank;
    double after_rank; /* NAN on a first page */
    struct bounds bounds;
    double bounds_rank; /* the most_rank for which `bounds` was worked out */
};

/* Empties the ranking and becomes the scan's visitor. */
void contest_begin(struct contest *contest, struct scan *scan, struct ranking *ranking,
                   struct frontier *frontier);

/* Encloses every place that can still win. */
const struct bounds *contest_bounds(struct contest *contest);

/* Whether a point of the box can still win. *best_rank is then a rank that none can beat. */
bool contest_is_open_to(struct contest *contest, struct box box, double *best_rank);
