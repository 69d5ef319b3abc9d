/* Which scans run, and that their cost follows the page. Rows are counted, never timed. */
#include <stdio.h>

#include "base/memory.h"
#include "index/plan/planner.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/rng.h"
#include "tests/unit/support/sandbox.h"

static struct sandbox sandbox;
static struct planner planner;
static struct filter filter;
static struct write loading;

static void begin_loading(void) {
    sandbox_open(&sandbox);
    loading = sandbox_write(&sandbox, BATCH_PUT, SLICE(""));
}

static void load(const char *id, struct point point, const char *properties) {
    sandbox_add(&loading,
                (struct record){slice_of(id), point, 0, .properties = slice_of(properties)});
}

static void load_numbered(unsigned number, struct point point, const char *properties) {
    char id[16];
    snprintf(id, sizeof id, "p%06u", number);
    load(id, point, properties);
}

static struct source *end_loading(void) {
    sandbox_apply(&sandbox, &loading);
    return sandbox_begin_reading(&sandbox);
}

static void clean_up(void) {
    sandbox_end_reading(&sandbox);
    sandbox_close(&sandbox);
    planner_free(&planner);
    filter_free(&filter);
}

static struct query query_at(struct point centre, double radius_m, size_t wanted) {
    struct query query = {.region = region_everywhere(), .filter = &filter, .wanted = wanted};
    query.is_traced = true;
    region_set_radius(&query.region, centre, 0, radius_m);
    return query;
}

static void find(struct source *source, struct query query, size_t expected_count) {
    ck_assert_int_eq(planner_find(&planner, source, &query), OUTCOME_ANSWERED);
    ck_assert_uint_eq(planner.top_k.count, expected_count);
}

static void expect_steps(const char *expected) {
    struct buffer names = {0};
    for (size_t at = 0; at < planner.trace.step_count; at++) {
        buffer_printf(&names, "%s%s", at ? " " : "", planner.trace.steps[at].name);
    }
    expect_text(buffer_slice(&names), expected);
    buffer_free(&names);
}

/* The centre lies just north-east of where the curve's four largest quarters meet. Decoys on
 * either side of it on the curve give a first circle that reaches into all four. */
static const struct {
    double lat;
    double lon;
    const char *steps;
} ONLY_ONE_SCAN_FINDS[] = {
    {0.0101, 0.0201, "box_forward"},
    {0.0095, 0.0195, "box_forward box_backward"},
    {0.0100, 0.0230, "box_forward box_backward box_rest"},
    {-0.001, 0.0200, "box_forward box_backward edge"},
    {0.0100, -0.001, "box_forward box_backward edge edge"},
    {-0.0001, -0.0001, "box_forward box_backward edge edge corner"},
};

/* No row is read twice, so the scan that finds the answer is needed for it. */
START_TEST(each_of_the_six_scans_is_reached_and_needed) {
    for (size_t scan = 0; scan < COUNT_OF(ONLY_ONE_SCAN_FINDS); scan++) {
        begin_loading();
        load("answer", point_at(ONLY_ONE_SCAN_FINDS[scan].lat, ONLY_ONE_SCAN_FINDS[scan].lon), "");
        load("decoy after", point_at(0.0219, 0.0001), "");
        load("decoy before", point_at(-1, 170), "");
        load("decoy further back", point_at(-1, 160), "");
        find(end_loading(), query_at(point_at(0.01, 0.02), INFINITY, 1), 1);
        expect_text(planner.top_k.hits[0].row.id, "answer");
        planner.trace.step_count = planner.top_k.hits[0].step + 1;
        expect_steps(ONLY_ONE_SCAN_FINDS[scan].steps);
        clean_up();
    }
}

START_TEST(nearest_stops_after_two_scans_when_they_hold_the_circle) {
    begin_loading();
    load("close", point_at(10.011, 20.02), "");
    load("before", point_at(5, 5), "");
    load("after", point_at(40, 40), "");
    find(end_loading(), query_at(point_at(10.01, 20.02), INFINITY, 1), 1);
    expect_steps("box_forward box_backward");
    clean_up();
}

START_TEST(points_equally_far_come_in_id_order) {
    static const double PLACES[][2] = {{3, 4}, {-4, 3}, {4, -3}, {-3, -4}, {4, 3}, {-3, 4}};
    begin_loading();
    for (unsigned at = 0; at < COUNT_OF(PLACES); at++) {
        load_numbered(at, point_at(PLACES[at][0], PLACES[at][1]), "");
    }
    find(end_loading(), query_at(point_at(0, 0), INFINITY, 10), COUNT_OF(PLACES));
    for (unsigned at = 0; at < COUNT_OF(PLACES); at++) {
        ck_assert_int_eq(planner.top_k.hits[at].row.id.data[6], '0' + at);
    }
    clean_up();
}

START_TEST(a_crowd_on_one_coordinate_costs_no_more_than_the_page) {
    begin_loading();
    for (unsigned number = 0; number < 50000; number++) {
        load_numbered(number, point_at(52.5, 13.4), "");
    }
    struct source *source = end_loading();
    for (int side = -1; side <= 1; side++) {
        struct query query =
            query_at(point_at(52.5 + side * 0.001, 13.4), side ? INFINITY : 50, 10);
        find(source, query, 10);
        expect_text(planner.top_k.hits[9].row.id, "p000009");
        ck_assert_uint_lt(planner.rows_read, 30);
        query.has_after = true;
        query.after_z = z_of_point(point_at(52.5, 13.4));
        query.after_id = SLICE("p040000");
        find(source, query, 10);
        expect_text(planner.top_k.hits[0].row.id, "p040001");
        ck_assert_uint_lt(planner.rows_read, 30);
    }
    clean_up();
}

/* 100,000 points over ten degrees square. One in 1,000 is "rare", and half are "common". */
static struct source *load_continent(void) {
    struct rng rng = rng_seeded(1);
    begin_loading();
    for (unsigned number = 0; number < 100000; number++) {
        int64_t lat = rng_between(&rng, 400000000, 500000000);
        load_numbered(number, point_on_globe(lat, rng_between(&rng, -50000000, 50000000)),
                      number % 1000 == 0 ? "{\"a\":\"rare\"}"
                      : number % 2       ? "{\"a\":\"common\"}"
                                         : "");
    }
    return end_loading();
}

static void check_costs_of_orders(struct source *source) {
    find(source, query_at(point_at(-10, -130), INFINITY, 10), 10);
    ck_assert_uint_lt(planner.rows_read, 400);

    struct query query = query_at(point_at(45, 0), 400000, 10);
    find(source, query, 10);
    ck_assert_uint_lt(planner.rows_read, 400);
    query.wanted = 2000;
    find(source, query, 2000);
    ck_assert_uint_lt(planner.rows_read, 10000);

    query.has_after = true;
    query.after_z = planner.top_k.hits[1999].row.z;
    query.after_id = planner.top_k.hits[1999].row.id;
    query.wanted = 10;
    find(source, query, 10);
    expect_steps("best_first");
    ck_assert_uint_lt(planner.rows_read, 1500);

    query = query_at(point_at(45, 0), INFINITY, 10);
    query.order = ORDER_FARTHEST_FIRST;
    find(source, query, 10);
    ck_assert_uint_lt(planner.rows_read, 400);

    find(source, query_at(point_at(45, 1), 100, 1000), 0);
    expect_steps("cover");
}

static void check_costs_of_counts(struct source *source) {
    struct query query = query_at(point_at(45, 0), 400000, 1);
    ck_assert_int_eq(planner_count(&planner, source, &query), OUTCOME_ANSWERED);
    ck_assert_uint_gt(planner.cell_counts.cells[0].count, 50000);
    ck_assert_uint_lt(planner.rows_read, 5000);

    query.region = region_everywhere();
    query.tier = 6;
    query.wanted = 1000;
    ck_assert_int_eq(planner_count(&planner, source, &query), OUTCOME_ANSWERED);
    ck_assert_uint_eq(planner.cell_counts.count, 8);
    ck_assert_uint_eq(planner.rows_read, 0);
}

static void check_drivers(struct source *source) {
    struct error error;
    ck_assert(filter_add_words(&filter, SLICE("common"), &error));
    find(source, query_at(point_at(45, 0), INFINITY, 10), 10);
    ck_assert_uint_lt(planner.rows_read, 200);

    filter_reset(&filter);
    ck_assert(filter_add_comparison(&filter, SLICE("a=rare"), &error));
    find(source, query_at(point_at(45, 0), INFINITY, 10), 10);
    expect_text(trace_condition_text(&planner.trace, 0), "a=rare");
    ck_assert_uint_le(planner.rows_read, 110);

    ck_assert(filter_add_words(&filter, SLICE("absent"), &error));
    find(source, query_at(point_at(45, 0), INFINITY, 10), 0);
    ck_assert_uint_eq(planner.rows_read, 0);
}

static void check_budget(struct source *source) {
    struct error error;
    filter_reset(&filter);
    ck_assert(filter_add_comparison(&filter, SLICE("a>z"), &error));
    source->find_term = NULL;
    struct query query = query_at(point_at(45, 0), INFINITY, 10);
    query.budget.work = 5000;
    ck_assert_int_eq(planner_find(&planner, source, &query), OUTCOME_OUT_OF_WORK);
    ck_assert_uint_le(planner.rows_read, 5000);
    query.budget = (struct budget){.deadline_us = 1};
    ck_assert_int_eq(planner_find(&planner, source, &query), OUTCOME_TIMED_OUT);
}

START_TEST(cost_follows_the_page_and_not_the_area) {
    struct source *source = load_continent();
    check_costs_of_orders(source);
    check_costs_of_counts(source);
    check_drivers(source);
    check_budget(source);
    clean_up();
}

START_TEST(a_common_word_that_is_far_away_falls_back_on_its_postings) {
    struct rng rng = rng_seeded(2);
    struct error error;
    begin_loading();
    for (unsigned number = 0; number < 40000; number++) {
        int64_t lat = rng_between(&rng, 0, 10000000) + (number % 2) * 300000000;
        load_numbered(number, point_on_globe(lat, rng_between(&rng, 0, 10000000)),
                      number % 2 ? "{\"a\":\"north\"}" : "{\"a\":\"south\"}");
    }
    ck_assert(filter_add_words(&filter, SLICE("north"), &error));
    find(end_loading(), query_at(point_at(0.5, 0.5), INFINITY, 10), 10);
    ck_assert_uint_eq(planner.trace.condition_count, 1);
    ck_assert_uint_lt(planner.rows_read, 3000);
    clean_up();
}

SUITE("planner", each_of_the_six_scans_is_reached_and_needed,
      nearest_stops_after_two_scans_when_they_hold_the_circle, points_equally_far_come_in_id_order,
      a_crowd_on_one_coordinate_costs_no_more_than_the_page, cost_follows_the_page_and_not_the_area,
      a_common_word_that_is_far_away_falls_back_on_its_postings)
