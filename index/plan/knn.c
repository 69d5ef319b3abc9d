#include "index/plan/knn.h"

#include <assert.h>

static inline double rank_of(const struct knn *knn, struct point point) {
    double separation = sphere_separation(&knn->scan->query->region.origin, point);
    return knn->is_farthest_first ? -separation : separation;
}

static enum scan_action visit_row(void *visitor, const struct row *row) {
    struct knn *knn = visitor;
    struct scan *scan = knn->scan;
    struct top_k *top_k = knn->top_k;
    const struct region *region = &scan->query->region;
    struct point point = z_to_point(row->z);
    double rank = rank_of(knn, point);
    if (rank > knn->most_rank || rank < knn->least_rank) {
        return SCAN_NEXT_PLACE;
    }
    if (rank == knn->after_rank && slice_compare(row->id, scan->query->after_id) <= 0) {
        return SCAN_AFTER_ID;
    }
    bool loses_tie = rank == knn->most_rank && top_k_is_full(top_k) &&
                     slice_compare(row->id, top_k_worst(top_k)->row.id) > 0;
    if (loses_tie ||
        (region_has_geometry(region) && !region_geometry_contains(region, point, &scan->work))) {
        return SCAN_NEXT_PLACE;
    }
    struct hit hit = scan_hit(scan, rank, *row);
    if (scan_admits(scan, &hit.row)) {
        top_k_add(top_k, hit);
        if (top_k_is_full(top_k)) {
            knn->most_rank = top_k->entries[0].rank;
        }
    }
    return SCAN_NEXT_ROW;
}

void knn_begin(struct knn *knn, struct scan *scan, struct top_k *top_k, struct frontier *frontier) {
    const struct query *query = scan->query;
    const struct region *region = &query->region;
    assert(region->has_centre);
    bool is_farthest_first = query->order == ORDER_FARTHEST_FIRST;
    *knn = (struct knn){
        .scan = scan,
        .top_k = top_k,
        .frontier = frontier,
        .is_farthest_first = is_farthest_first,
        .least_rank = is_farthest_first ? -region->max_separation : region->min_separation,
        .most_rank = is_farthest_first ? -region->min_separation : region->max_separation,
        .after_rank = NAN,
        .bounds = region->bounds,
    };
    knn->bounds_rank = knn->most_rank;
    if (query->has_after) {
        knn->after_rank = rank_of(knn, z_to_point(query->after_z));
        knn->least_rank = fmax(knn->least_rank, knn->after_rank);
    }
    top_k_reset(top_k, query->wanted);
    scan->visit = visit_row;
    scan->visitor = knn;
}

const struct bounds *knn_bounds(struct knn *knn) {
    if (!knn->is_farthest_first && knn->bounds_rank != knn->most_rank) {
        knn->bounds_rank = knn->most_rank;
        knn->bounds = bounds_of_circle(&knn->scan->query->region.origin, knn->most_rank);
    }
    return &knn->bounds;
}

bool knn_may_improve(struct knn *knn, struct box box, double *best_rank) {
    const struct region *region = &knn->scan->query->region;
    const struct sphere_origin *origin = &region->origin;
    *best_rank = knn->is_farthest_first ? -sphere_max_separation(origin, box)
                                        : sphere_min_separation(origin, box);
    if (*best_rank > knn->most_rank) {
        return false;
    }
    /* A box wholly before the window belongs to an earlier page, or to the hole of a ring. */
    if (knn->is_farthest_first) {
        if (knn->least_rank > -INFINITY && -sphere_min_separation(origin, box) < knn->least_rank) {
            return false;
        }
    } else if (knn->least_rank > 0 && sphere_max_separation(origin, box) < knn->least_rank) {
        return false;
    }
    return region_geometry_relation(region, box, &knn->scan->work) != RELATION_OUTSIDE;
}
