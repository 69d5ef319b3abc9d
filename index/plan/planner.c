/* A query is planned in two independent choices. The first is the access path: the points
 * themselves, or the postings of the filter's conditions (index_plan.c). Both are in Z order, so
 * the second choice, the strategy, runs over either, and whatever the path does not prove is
 * checked on each row. Every combination gives the same answer; only the cost differs.
 *
 * Posting counts alone cannot choose the path, since they say nothing of where the matches are: a
 * word that half of all points have may be next door or on another continent. So the paths that
 * count on matches being near are tried with a small budget: the area, and then the postings of
 * only some conditions. If that runs out, the search starts again on the postings of all. A wrong
 * guess costs at most that try, which is sized to what the thorough path would cost anyway. */
#include "index/plan/planner.h"

#include <assert.h>

#include "index/plan/cover.h"
#include "index/plan/listing.h"
#include "index/plan/matches.h"
#include "index/plan/nearest.h"
#include "index/plan/sort_cutoff.h"

enum {
    /* Of a row of the area, with its test; and the rows that a search reads for each that it keeps.
     */
    AREA_ROW_WORK = 20,
    ROWS_PER_HIT = 2,
    /* A region of unknown size is guessed to be small, since a wrong try of the area is cheap. */
    SMALL_REGION_ROWS = 50,
    /* What postings cost beyond their lists: the fetch of each hit. */
    HIT_WORK = 2 * FETCH_WORK,
    /* A try may take this many times what it is expected to save. */
    TRY_FACTOR = 2,
    SORT_WORK_PER_HIT = 1,
};

typedef void strategy(struct planner *planner, struct scan *scan);

void planner_free(struct planner *planner) {
    top_k_free(&planner->top_k);
    sorted_page_free(&planner->sorted_page);
    cell_counts_free(&planner->cell_counts);
    tile_contents_free(&planner->tile_contents);
    buffer_free(&planner->trace.text);
    frontier_free(&planner->frontier);
    shape_queue_free(&planner->shape_queue);
    index_plan_free(&planner->index_plan);
    expiry_filter_free(&planner->expiry_filter);
}

static void find_points_by_distance(struct planner *planner, struct scan *scan) {
    const struct query *query = scan->query;
    const struct region *region = &query->region;
    struct knn knn;
    knn_begin(&knn, scan, &planner->top_k, &planner->frontier);
    bool starts_at_centre = query->order == ORDER_CLOSEST_FIRST && !query->has_after &&
                            region->min_separation == 0 && !region_has_geometry(region);
    if (!starts_at_centre) {
        best_first_search(&knn);
    } else if (query->expects_many_more || !region_has_radius(region) || cover_is_crowded(&knn)) {
        nearest_search(&knn);
    } else {
        cover_search(&knn);
    }
}

static void find_by_distance(struct planner *planner, struct scan *scan) {
    if (scan->source->holds_shapes) {
        nearest_shapes_find(scan, &planner->top_k, &planner->shape_queue);
    } else {
        find_points_by_distance(planner, scan);
    }
    if (scan_spend(scan, SORT_WORK_PER_HIT * planner->top_k.count)) {
        top_k_sort(&planner->top_k);
    }
}

static void find_by_index(struct planner *planner, struct scan *scan) {
    listing_by_index(scan, &planner->top_k);
}

static void find_sorted(struct planner *planner, struct scan *scan) {
    sorted_page_find(&planner->sorted_page, scan, &planner->top_k);
}

static void visit_matches(struct planner *planner, struct scan *scan) {
    (void)planner;
    matches_visit(scan, scan->query->visitor);
}

static void count_by_cell(struct planner *planner, struct scan *scan) {
    count_by_grid(scan, &planner->cell_counts);
}

static void find_clusters(struct planner *planner, struct scan *scan) {
    clusters_find(scan, &planner->cell_counts, &planner->tile_contents);
}

static uint64_t work_limit_of(const struct query *query) {
    return query->budget.work ? query->budget.work : UINT64_MAX;
}

static void drive_from_area(struct planner *planner, struct scan *scan, strategy *run,
                            uint64_t work_limit) {
    scan->checks_filter = scan->query->filter->count > 0;
    scan_restart(scan, scan->source->points, work_limit);
    run(planner, scan);
}

/* Returns whether the index can help. If the scan is over afterwards, its budget has run out. */
static bool plan_index(struct planner *planner, struct scan *scan) {
    const struct query *query = scan->query;
    scan_restart(scan, scan->source->points, work_limit_of(query));
    if (query->filter->count == 0 || query->ids || !scan->source->find_term) {
        return false;
    }
    index_plan_make(&planner->index_plan, scan);
    return !scan->is_over && planner->index_plan.is_usable;
}

static uint64_t limit_for_try(const struct scan *scan, uint64_t work) {
    uint64_t limit = work_limit_of(scan->query);
    return scan->work + TRY_FACTOR * work < limit ? scan->work + TRY_FACTOR * work : limit;
}

/* With an answer, or with the end of the query's own budget. */
static bool is_settled(const struct scan *scan) {
    return scan->outcome != OUTCOME_OUT_OF_WORK || scan->work >= work_limit_of(scan->query);
}

/* `hits` is as for index_plan_open. */
static void drive_from_postings(struct planner *planner, struct scan *scan, strategy *run,
                                uint64_t hits) {
    struct index_plan *plan = &planner->index_plan;
    uint64_t limit = work_limit_of(scan->query);
    scan_restart(scan, scan->source->points, limit);
    struct cursor *cursor = index_plan_open(plan, scan, hits);
    if (scan->is_over) {
        return;
    }
    scan->reads_postings = true;
    scan->quota_margin = plan->seek_work;
    scan_restart(scan, cursor,
                 plan->is_thorough ? limit : limit_for_try(scan, plan->work + HIT_WORK * hits));
    run(planner, scan);
}

/* `hits` is 0 if the strategy reads every match of the region, however small that may be. */
static void drive(struct planner *planner, struct scan *scan, strategy *run, uint64_t hits) {
    const struct index_plan *plan = &planner->index_plan;
    if (!plan_index(planner, scan)) {
        if (!scan->is_over) {
            drive_from_area(planner, scan, run, work_limit_of(scan->query));
        }
        return;
    }
    uint64_t index_work = plan->work + HIT_WORK * hits;
    uint64_t rows = hits > 0 ? ROWS_PER_HIT * hits : SMALL_REGION_ROWS;
    if (plan->share > 0.5 || (double)(rows * AREA_ROW_WORK) < plan->share * (double)index_work) {
        drive_from_area(planner, scan, run, limit_for_try(scan, index_work));
        if (is_settled(scan)) {
            return;
        }
    }
    drive_from_postings(planner, scan, run, hits);
    if (!is_settled(scan)) {
        drive_from_postings(planner, scan, run, 0);
    }
}

static void find_by_id(struct planner *planner, struct scan *scan) {
    struct cursor *postings = NULL;
    double posting_count = 0;
    if (plan_index(planner, scan)) {
        postings = index_plan_open(&planner->index_plan, scan, 0);
        posting_count = planner->index_plan.share * (double)scan->source->point_count;
    }
    if (!scan->is_over) {
        scan->checks_filter = scan->query->filter->count > 0;
        listing_by_id(scan, &planner->top_k, postings, (uint64_t)posting_count);
    }
}

static struct scan scan_for(struct planner *planner, struct source *source,
                            const struct query *query) {
    assert(query->filter);
    trace_reset(&planner->trace);
    expiry_filter_reset(&planner->expiry_filter);
    int64_t expiry_ms = source->earliest_expiry_ms;
    return (struct scan){.query = query,
                         .source = source,
                         .trace = query->is_traced ? &planner->trace : NULL,
                         .has_expired_points = expiry_ms != 0 && expiry_ms <= query->now_ms,
                         .expiry_filter = &planner->expiry_filter};
}

static enum outcome end_scan(struct planner *planner, const struct scan *scan) {
    scan->source->meter = (struct work_meter){0};
    planner->rows_read = scan->rows_read;
    planner->work = scan->work;
    return scan->outcome;
}

/* Exact postings are ranked unread, so that only the winners cost a fetch. */
static void fetch_winners(struct top_k *top_k, struct scan *scan) {
    if (!scan_resume(scan)) {
        return;
    }
    for (size_t at = 0; at < top_k->count; at++) {
        struct hit *hit = &top_k->hits[at];
        if (row_is_fetched(&hit->row)) {
            continue;
        }
        if (!scan_spend(scan, FETCH_WORK) || !scan->source->fetch(scan->source, &hit->row)) {
            return;
        }
    }
}

static enum outcome find_once(struct planner *planner, struct source *source,
                              const struct query *query) {
    struct scan scan = scan_for(planner, source, query);
    if (sorted_page_is_needed(query, source)) {
        drive(planner, &scan, find_sorted, 0);
    } else if (query->order == ORDER_ID) {
        find_by_id(planner, &scan);
    } else {
        drive(planner, &scan, query->order == ORDER_INDEX ? find_by_index : find_by_distance,
              query->wanted);
    }
    if (scan.reads_postings) {
        fetch_winners(&planner->top_k, &scan);
    }
    return end_scan(planner, &scan);
}

enum outcome planner_find(struct planner *planner, struct source *source,
                          const struct query *query) {
    if (query->sort.field.size > 0) {
        return sort_cutoff_find(planner, source, query, find_once);
    }
    return find_once(planner, source, query);
}

enum outcome planner_count(struct planner *planner, struct source *source,
                           const struct query *query) {
    struct scan scan = scan_for(planner, source, query);
    drive(planner, &scan, count_by_cell, 0);
    return end_scan(planner, &scan);
}

enum outcome planner_tile(struct planner *planner, struct source *source,
                          const struct query *query) {
    struct scan scan = scan_for(planner, source, query);
    drive(planner, &scan, find_clusters, 0);
    return end_scan(planner, &scan);
}

enum outcome planner_visit(struct planner *planner, struct source *source,
                           const struct query *query) {
    struct scan scan = scan_for(planner, source, query);
    drive(planner, &scan, visit_matches, 0);
    return end_scan(planner, &scan);
}
