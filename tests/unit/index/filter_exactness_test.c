/* Every way in which the index answers a filter, against brute force. */
#include "base/memory.h"
#include "index/plan/planner.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/oracle.h"
#include "tests/unit/support/record_model.h"

enum { PAGES_FOLLOWED = 3 };

/* How many filters had each kind of plan. */
struct plans_met {
    unsigned intersections;
    unsigned subtractions;
    unsigned led_by_inequality;
    unsigned buckets;
    unsigned narrow_buckets;
    unsigned unchecked; /* with matches, but without a row tested */
};

struct filter_trial {
    struct record_model *model;
    struct planner planner;
    struct record_filter filter;
    struct query query;
    struct point centre;
    struct match {
        const struct model_record *record;
        double rank;
    } * matches;
    size_t match_count;
    struct plans_met met;
};

static void note_plan(struct filter_trial *trial) {
    const struct trace *trace = &trial->planner.trace;
    const struct stored_lists *lists = &trial->planner.index_plan.lists;
    struct plans_met *met = &trial->met;
    if (trace->condition_count == 0) {
        return;
    }
    const struct condition *leader =
        &trial->filter.filter.conditions[trace->conditions[0].condition];
    met->intersections += trace->condition_count > 1 && !trace->conditions[1].is_excluded;
    met->subtractions += trace->conditions[trace->condition_count - 1].is_excluded;
    met->led_by_inequality += leader->test == TEST_NOT_EQUAL;
    met->unchecked += trace->checked_rows == 0 && trial->match_count > 0;
    if (lists->count > 0 && lists->items[0].is_bucket) {
        met->buckets += !lists->items[0].is_narrow;
        met->narrow_buckets += lists->items[0].is_narrow;
    }
}

static int compare_matches(const void *left, const void *right, void *order) {
    const struct match *a = left;
    const struct match *b = right;
    uint64_t a_z = z_of_point(a->record->point);
    uint64_t b_z = z_of_point(b->record->point);
    if (*(enum order *)order == ORDER_INDEX && a_z != b_z) {
        return a_z < b_z ? -1 : 1;
    }
    if (a->rank != b->rank) {
        return a->rank < b->rank ? -1 : 1;
    }
    return strcmp(a->record->id, b->record->id);
}

static void find_by_brute_force(struct filter_trial *trial, double radius_m) {
    enum order order = trial->query.order;
    trial->match_count = 0;
    for (size_t at = 0; at < trial->model->count; at++) {
        const struct model_record *record = &trial->model->records[at];
        if (!record_filter_passes(&trial->filter, record)) {
            continue;
        }
        double metres = oracle_metres(trial->centre, record->point);
        double rank = order == ORDER_CLOSEST_FIRST    ? metres
                      : order == ORDER_FARTHEST_FIRST ? -metres
                                                      : 0;
        if (metres <= radius_m) {
            trial->matches[trial->match_count++] = (struct match){record, rank};
        }
    }
    qsort_r(trial->matches, trial->match_count, sizeof *trial->matches, compare_matches, &order);
}

static void compare_pages(struct filter_trial *trial, struct source *source) {
    const char *description = trial->filter.description.data;
    const struct top_k *found = &trial->planner.top_k;
    struct query query = trial->query;
    size_t place = 0;
    for (int page = 0; page < PAGES_FOLLOWED && (page == 0 || found->count > 0); page++) {
        EXPECT(planner_find(&trial->planner, source, &query) == OUTCOME_ANSWERED, "gave up");
        size_t left = trial->match_count - place;
        EXPECT(found->count == (left < query.wanted ? left : query.wanted),
               "%s in order %d: %zu hits with %zu left", description, query.order, found->count,
               left);
        for (size_t at = 0; at < found->count; at++) {
            const struct row *row = &found->hits[at].row;
            const struct model_record *record = trial->matches[place++].record;
            EXPECT(slice_is(row->id, record->id) &&
                       (row->properties.size > 0) == (record->value_count > 0),
                   "%s in order %d: hit %zu is %.*s, not %s", description, query.order, place,
                   SLICE_SHOWN(row->id), record->id);
            query.has_after = true;
            query.after_z = row->z;
            query.after_id = row->id;
        }
    }
}

static void compare_count(struct filter_trial *trial, struct source *source) {
    const struct cell_counts *cells = &trial->planner.cell_counts;
    EXPECT(planner_count(&trial->planner, source, &trial->query) == OUTCOME_ANSWERED, "gave up");
    size_t count = cells->count > 0 ? cells->cells[0].count : 0;
    EXPECT(count == trial->match_count, "%s counts %zu, not %zu", trial->filter.description.data,
           count, trial->match_count);
    note_plan(trial);
}

static void run_filters(struct filter_trial *trial, int filter_count) {
    static const enum order ORDERS[] = {ORDER_CLOSEST_FIRST, ORDER_CLOSEST_FIRST,
                                        ORDER_FARTHEST_FIRST, ORDER_INDEX, ORDER_ID};
    struct record_model *model = trial->model;
    struct rng *rng = &model->rng;
    for (int round = 0; round < filter_count; round++) {
        record_filter_generate(&trial->filter, model);
        trial->query = (struct query){.region = region_everywhere(),
                                      .filter = &trial->filter.filter,
                                      .order = ORDERS[rng_below(rng, COUNT_OF(ORDERS))],
                                      .wanted = (size_t)rng_magnitude(rng, 1, 100),
                                      .is_traced = true};
        trial->centre = rng_point(rng, DISTRIBUTION_UNIFORM);
        double radius_m = rng_below(rng, 4) ? INFINITY : rng_magnitude(rng, 1e6, 2e7);
        region_set_radius(&trial->query.region, trial->centre, 0, radius_m);
        find_by_brute_force(trial, radius_m);
        struct source *source = sandbox_begin_reading(&model->sandbox);
        compare_count(trial, source);
        compare_pages(trial, source);
        sandbox_end_reading(&model->sandbox);
        record_filter_free(&trial->filter);
    }
}

static struct filter_trial *begin_trial(uint64_t seed, enum distribution distribution,
                                        size_t count) {
    struct filter_trial *trial = memory_new(1, sizeof *trial);
    trial->model = memory_new(1, sizeof *trial->model);
    trial->matches = memory_new(count, sizeof *trial->matches);
    record_model_open(trial->model, seed, distribution, count);
    return trial;
}

static void end_trial(struct filter_trial *trial) {
    record_model_close(trial->model);
    planner_free(&trial->planner);
    free(trial->model);
    free(trial->matches);
    free(trial);
}

static void expect_every_plan(struct plans_met met) {
    EXPECT(met.intersections && met.subtractions && met.led_by_inequality && met.buckets &&
               met.narrow_buckets && met.unchecked,
           "some plan was not met: %u %u %u %u %u %u", met.intersections, met.subtractions,
           met.led_by_inequality, met.buckets, met.narrow_buckets, met.unchecked);
}

/* Small changes patch the buckets, and the large one makes them stale. */
START_TEST(filters_agree_after_a_bulk_load_with_recent_rows_and_after_merges) {
    static const size_t CHANGE_COUNTS[] = {200, 3000};
    struct filter_trial *trial = begin_trial(1, DISTRIBUTION_UNIFORM, 10000);
    run_filters(trial, 120);
    for (size_t at = 0; at < COUNT_OF(CHANGE_COUNTS); at++) {
        record_model_change(trial->model, CHANGE_COUNTS[at]);
        record_model_change(trial->model, 30);
        run_filters(trial, 50);
        sandbox_checkpoint(&trial->model->sandbox);
        run_filters(trial, 50);
    }
    expect_every_plan(trial->met);
    end_trial(trial);
}

START_TEST(filters_agree_where_points_share_coordinates) {
    struct filter_trial *trial = begin_trial(2, DISTRIBUTION_SHARED, 3000);
    run_filters(trial, 50);
    for (int round = 0; round < 3; round++) {
        sandbox_checkpoint(&trial->model->sandbox);
        sandbox_check(&trial->model->sandbox);
        record_model_change(trial->model, 150);
        run_filters(trial, 100);
    }
    expect_every_plan(trial->met);
    end_trial(trial);
}

static void look_during_merge(void *context, double share) {
    (void)share;
    struct filter_trial *trial = context;
    if (rng_below(&trial->model->rng, 40) == 0) {
        run_filters(trial, 5);
    }
    if (rng_below(&trial->model->rng, 300) == 0) {
        sandbox_check(&trial->model->sandbox);
    }
}

/* With so little memory a merge takes dozens of commits. Meanwhile `kind` becomes rare, and then
 * usual again. */
START_TEST(filters_agree_during_merges_that_renew_buckets_and_tracked_fields) {
    struct filter_trial *trial = begin_trial(3, DISTRIBUTION_UNIFORM, 600);
    struct sandbox *sandbox = &trial->model->sandbox;
    sandbox->write_memory_bytes = 2 << 20;
    sandbox_reopen(sandbox);
    for (int round = 0; round < 24; round++) {
        struct error error;
        trial->model->omits_kind = round >= 2 && round < 11;
        record_model_change(trial->model, round % 4 ? 200 : 20);
        EXPECT(
            store_checkpoint(sandbox->store, (struct progress){look_during_merge, trial}, &error),
            "%s", error.message);
        run_filters(trial, 5);
    }
    expect_every_plan(trial->met);
    end_trial(trial);
}

SUITE("filter_exactness", filters_agree_after_a_bulk_load_with_recent_rows_and_after_merges,
      filters_agree_where_points_share_coordinates,
      filters_agree_during_merges_that_renew_buckets_and_tracked_fields)
