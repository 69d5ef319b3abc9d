/* The state of a k-nearest-neighbour search, shared by its strategies: the top k so far, and the
 * window of ranks that can still enter it, which only shrinks. */
#pragma once

#include "index/plan/scan.h"
#include "index/plan/top_k.h"

struct frontier;

struct knn {
    struct scan *scan;
    struct top_k *top_k;
    struct frontier *frontier; /* room for best_first.h */
    bool is_farthest_first;
    double least_rank; /* the window, both ends included */
    double most_rank;
    double after_rank; /* NAN on a first page */
    struct bounds bounds;
    double bounds_rank; /* the most_rank for which `bounds` was worked out */
};

/* Empties the top k and becomes the scan's visitor. */
void knn_begin(struct knn *knn, struct scan *scan, struct top_k *top_k, struct frontier *frontier);

/* Encloses every place that can still win. */
const struct bounds *knn_bounds(struct knn *knn);

/* Whether a point of the box can still win. *best_rank is then a rank that none can beat. */
bool knn_may_improve(struct knn *knn, struct box box, double *best_rank);
