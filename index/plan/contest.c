#include "index/plan/contest.h"

static inline double rank_of(const struct contest *contest, struct point point) {
    double separation = sphere_separation(&contest->scan->query->region.origin, point);
    return contest->is_farthest_first ? -separation : separation;
}

static enum verdict judge_row(void *visitor, const struct row *row) {
    struct contest *contest = visitor;
    struct scan *scan = contest->scan;
    struct ranking *ranking = contest->ranking;
    const struct region *region = &scan->query->region;
    struct point point = z_to_point(row->z);
    double rank = rank_of(contest, point);
    if (rank > contest->most_rank || rank < contest->least_rank) {
        return VERDICT_NEXT_PLACE;
    }
    if (rank == contest->after_rank && slice_compare(row->id, scan->query->after_id) <= 0) {
        return VERDICT_AFTER_ID;
    }
    bool loses_tie = rank == contest->most_rank && ranking_is_full(ranking) &&
                     slice_compare(row->id, ranking_worst(ranking)->row.id) > 0;
    if (loses_tie ||
        (region_has_shapes(region) && !region_shapes_hold(region, point, &scan->work))) {
        return VERDICT_NEXT_PLACE;
    }
    struct hit hit = scan_hit(scan, rank, *row);
    if (scan_admits(scan, &hit.row)) {
        ranking_add(ranking, hit);
        if (ranking_is_full(ranking)) {
            contest->most_rank = ranking->entries[0].rank;
        }
    }
    return VERDICT_NEXT_ROW;
}

void contest_begin(struct contest *contest, struct scan *scan, struct ranking *ranking,
                   struct frontier *frontier) {
    const struct query *query = scan->query;
    const struct region *region = &query->region;
    bool is_farthest_first = query->order == ORDER_FARTHEST_FIRST;
    *contest = (struct contest){
        .scan = scan,
        .ranking = ranking,
        .frontier = frontier,
        .is_farthest_first = is_farthest_first,
        .least_rank = is_farthest_first ? -region->most_separation : region->least_separation,
        .most_rank = is_farthest_first ? -region->least_separation : region->most_separation,
        .after_rank = NAN,
        .bounds = region->hull,
    };
    contest->bounds_rank = contest->most_rank;
    if (query->has_after) {
        contest->after_rank = rank_of(contest, z_to_point(query->after_z));
        contest->least_rank = fmax(contest->least_rank, contest->after_rank);
    }
    ranking_reset(ranking, query->wanted);
    scan->visit = judge_row;
    scan->visitor = contest;
}

const struct bounds *contest_bounds(struct contest *contest) {
    if (!contest->is_farthest_first && contest->bounds_rank != contest->most_rank) {
        contest->bounds_rank = contest->most_rank;
        contest->bounds =
            bounds_of_circle(&contest->scan->query->region.origin, contest->most_rank);
    }
    return &contest->bounds;
}

bool contest_is_open_to(struct contest *contest, struct box box, double *best_rank) {
    const struct region *region = &contest->scan->query->region;
    const struct origin *origin = &region->origin;
    *best_rank = contest->is_farthest_first ? -sphere_greatest_separation(origin, box)
                                            : sphere_least_separation(origin, box);
    if (*best_rank > contest->most_rank) {
        return false;
    }
    /* A box wholly before the window belongs to an earlier page, or to the hole of a ring. */
    if (contest->is_farthest_first) {
        if (contest->least_rank > -INFINITY &&
            -sphere_least_separation(origin, box) < contest->least_rank) {
            return false;
        }
    } else if (contest->least_rank > 0 &&
               sphere_greatest_separation(origin, box) < contest->least_rank) {
        return false;
    }
    return region_shapes_relation(region, box, &contest->scan->work) != RELATION_OUTSIDE;
}
