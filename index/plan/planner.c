/* A query is planned in two independent choices. The first is the access path: the points
 * themselves, or the postings of the filter's most selective condition (driver.c). Both are in Z
 * order, so the second choice, the strategy, runs over either, and whatever the path does not prove
 * is checked on each row. Every combination gives the same answer; only the cost differs.
 *
 * Posting counts alone cannot choose the path, since they say nothing of where the matches are: a
 * word that half of all points have may be next door or on another continent. So for a common
 * condition the area is tried with a small budget, and the search starts again on the postings if
 * that runs out. A wrong guess costs at most that try. */
#include "index/plan/planner.h"

#include <assert.h>

#include "index/plan/cover.h"
#include "index/plan/listing.h"
#include "index/plan/matches.h"
#include "index/plan/nearest.h"

enum {
    /* A condition is common if one point in this many meets it. The area then has its matches at
     * hand, where postings would need a fetch for each. */
    COMMON_SHARE = 3,
    /* The work that the area gets before postings take over: matches can be common and far away. */
    AREA_TRY_WORK = 4096,
    AREA_TRY_WORK_PER_HIT = 256,
    NARROW_PREFIX_TERMS = 64,
    WIDE_PREFIX_TERMS = 16384,
    SORT_WORK_PER_HIT = 1,
};

typedef void strategy(struct planner *planner, struct scan *scan);

void planner_free(struct planner *planner) {
    top_k_free(&planner->top_k);
    sorted_page_free(&planner->sorted_page);
    cell_counts_free(&planner->cell_counts);
    buffer_free(&planner->trace.term);
    frontier_free(&planner->frontier);
    driver_free(&planner->driver);
    expiry_filter_free(&planner->expiry_filter);
    union_cursor_free(&planner->merge);
}

static void find_by_distance(struct planner *planner, struct scan *scan) {
    const struct query *query = scan->query;
    const struct region *region = &query->region;
    struct knn knn;
    knn_begin(&knn, scan, &planner->top_k, &planner->frontier);
    bool starts_at_centre = query->order == ORDER_CLOSEST_FIRST && !query->has_after &&
                            region->min_separation == 0 && !region_has_geometry(region);
    if (!starts_at_centre || !scan->skipper.cursor->previous) {
        best_first_search(&knn);
    } else if (query->expects_many_more || !region_has_radius(region) || cover_is_crowded(&knn)) {
        nearest_search(&knn);
    } else {
        cover_search(&knn);
    }
    if (scan_spend(scan, SORT_WORK_PER_HIT * planner->top_k.count)) {
        top_k_sort(&planner->top_k);
    }
}

static void find_by_index(struct planner *planner, struct scan *scan) {
    listing_by_index(scan, &planner->top_k);
}

static void find_by_id(struct planner *planner, struct scan *scan) {
    listing_by_id(scan, &planner->top_k);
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

static uint64_t work_limit_of(const struct query *query) {
    return query->budget.work ? query->budget.work : UINT64_MAX;
}

static void drive_from_area(struct planner *planner, struct scan *scan, strategy *run,
                            uint64_t work_limit) {
    scan->checks_filter = scan->query->filter->count > 0;
    scan->seek_work = SEEK_WORK;
    scan_restart(scan, scan->source->points, work_limit);
    run(planner, scan);
}

static struct cursor *open_postings(struct planner *planner, struct scan *scan) {
    struct source *source = scan->source;
    const struct terms *terms = &planner->driver.terms;
    if (terms->count == 1) {
        return source->open_postings(source, term_slice(&terms->items[0]));
    }
    union_cursor_begin(&planner->merge, &scan->work);
    for (size_t at = 0; at < terms->count; at++) {
        union_cursor_add(&planner->merge,
                         source->open_postings(source, term_slice(&terms->items[at])));
    }
    return &planner->merge.cursor;
}

static void drive_from_postings(struct planner *planner, struct scan *scan, strategy *run) {
    const struct driver *driver = &planner->driver;
    assert(driver->is_found);
    if (scan->trace) {
        scan->trace->used_postings = true;
        driver_describe(driver, scan->query->filter, &scan->trace->term);
    }
    scan->reads_postings = true;
    scan->checks_filter = !driver->is_exact;
    scan->seek_work = SEEK_WORK + driver->terms.count / 2;
    scan_restart(scan, open_postings(planner, scan), work_limit_of(scan->query));
    run(planner, scan);
}

/* Returns whether that settled it, with an answer or with the end of the query's budget. */
static bool try_area(struct planner *planner, struct scan *scan, strategy *run) {
    uint64_t limit = work_limit_of(scan->query);
    uint64_t hits = run == count_by_cell ? 0 : scan->query->wanted;
    uint64_t try_limit = scan->work + AREA_TRY_WORK + AREA_TRY_WORK_PER_HIT * hits;
    drive_from_area(planner, scan, run, try_limit < limit ? try_limit : limit);
    return scan->outcome != OUTCOME_OUT_OF_WORK || scan->work >= limit;
}

/* Returns false if the budget ran out. */
static bool choose_driver(struct planner *planner, struct scan *scan, size_t most_terms) {
    scan_restart(scan, scan->source->points, work_limit_of(scan->query));
    driver_choose(&planner->driver, scan, most_terms);
    return !scan->is_over;
}

static void drive(struct planner *planner, struct scan *scan, strategy *run) {
    const struct driver *driver = &planner->driver;
    if (scan->query->filter->count == 0 || scan->query->ids || !scan->source->find_term) {
        drive_from_area(planner, scan, run, work_limit_of(scan->query));
        return;
    }
    if (!choose_driver(planner, scan, NARROW_PREFIX_TERMS)) {
        return;
    }
    bool favours_area = driver->is_found
                            ? driver->posting_count * COMMON_SHARE > scan->source->point_count
                            : driver->gave_up_on_prefix;
    if (favours_area) {
        bool is_settled = try_area(planner, scan, run);
        if (is_settled) {
            return;
        }
    }
    if (favours_area && driver->gave_up_on_prefix) {
        if (scan->query->budget.work) {
            return; /* listing thousands of words is a long job in itself */
        }
        if (!choose_driver(planner, scan, WIDE_PREFIX_TERMS)) {
            return;
        }
    }
    if (driver->is_found) {
        drive_from_postings(planner, scan, run);
    } else {
        drive_from_area(planner, scan, run, work_limit_of(scan->query));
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

/* Exact postings are ranked unread, so that only the winners cost a fetch. A point with postings
 * has properties, so a row that has them has been fetched. */
static void fetch_winners(struct top_k *top_k, struct scan *scan) {
    if (!scan_resume(scan)) {
        return;
    }
    for (size_t at = 0; at < top_k->count; at++) {
        struct hit *hit = &top_k->hits[at];
        if (hit->row.properties.size > 0) {
            continue;
        }
        if (!scan_spend(scan, FETCH_WORK) || !scan->source->fetch(scan->source, &hit->row)) {
            return;
        }
    }
}

enum outcome planner_find(struct planner *planner, struct source *source,
                          const struct query *query) {
    struct scan scan = scan_for(planner, source, query);
    if (query->sort.field.size > 0 || (query->ids && query->order != ORDER_ID)) {
        drive(planner, &scan, find_sorted);
    } else if (query->order == ORDER_ID) {
        drive_from_area(planner, &scan, find_by_id, work_limit_of(query));
    } else {
        drive(planner, &scan, query->order == ORDER_INDEX ? find_by_index : find_by_distance);
    }
    if (scan.reads_postings) {
        fetch_winners(&planner->top_k, &scan);
    }
    return end_scan(planner, &scan);
}

enum outcome planner_count(struct planner *planner, struct source *source,
                           const struct query *query) {
    struct scan scan = scan_for(planner, source, query);
    drive(planner, &scan, count_by_cell);
    return end_scan(planner, &scan);
}

enum outcome planner_visit(struct planner *planner, struct source *source,
                           const struct query *query) {
    struct scan scan = scan_for(planner, source, query);
    drive(planner, &scan, visit_matches);
    return end_scan(planner, &scan);
}
