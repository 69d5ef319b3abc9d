/* What a query costs, and that it stops when its budget ends. Work is counted, never timed. */
#include <stdio.h>

#include "index/plan/planner.h"

#include "tests/unit/suite.h"
#include "tests/unit/support/rng.h"
#include "tests/unit/support/sandbox.h"

enum { FLEET = 20000, FREE_EVERY = 5, SMALL_BUDGET = 3000 };

static struct sandbox sandbox;
static struct planner planner;
static struct filter filter;
static struct buffer text;

static void clean_up(void) {
    sandbox_end_reading(&sandbox);
    sandbox_close(&sandbox);
    planner_free(&planner);
    filter_free(&filter);
    buffer_free(&text);
}

/* Vehicle n has a word of its own, and expires n + 1 ms from now. */
static struct source *load_fleet(bool has_expiry) {
    struct rng rng = rng_seeded(1);
    sandbox_open(&sandbox);
    struct write write = sandbox_write(&sandbox, BATCH_PUT, SLICE(""));
    for (int number = 0; number < FLEET; number++) {
        char id[16];
        snprintf(id, sizeof id, "v%d", number);
        text.size = 0;
        buffer_printf(&text, "{\"status\":\"%s\",\"plate\":\"%s\"}",
                      number % FREE_EVERY ? "busy" : "free", id);
        int64_t lat = rng_between(&rng, 0, UNITS_PER_DEGREE);
        sandbox_add(&write,
                    (struct record){slice_of(id),
                                    point_on_globe(lat, rng_between(&rng, 0, UNITS_PER_DEGREE)),
                                    has_expiry ? sandbox.now_ms + number + 1 : 0,
                                    .properties = buffer_slice(&text)});
    }
    sandbox_apply(&sandbox, &write);
    return sandbox_begin_reading(&sandbox);
}

static void set_filter(bool (*add)(struct filter *, struct slice, struct error *),
                       const char *condition) {
    struct error error;
    filter_reset(&filter);
    EXPECT(add(&filter, slice_of(condition), &error), "%s", error.message);
}

static struct query query_everywhere(int64_t elapsed_ms) {
    return (struct query){.region = region_everywhere(),
                          .filter = &filter,
                          .now_ms = sandbox.now_ms + elapsed_ms,
                          .order = ORDER_INDEX,
                          .wanted = 1};
}

static struct query query_nearest(int64_t elapsed_ms, size_t wanted) {
    struct query query = query_everywhere(elapsed_ms);
    query.order = ORDER_CLOSEST_FIRST;
    query.wanted = wanted;
    region_set_radius(&query.region, point_at(0.5, 0.5), 0, INFINITY);
    return query;
}

static uint64_t work_to_count(struct source *source, int64_t elapsed_ms, uint64_t expected) {
    struct query query = query_everywhere(elapsed_ms);
    ck_assert_int_eq(planner_count(&planner, source, &query), OUTCOME_ANSWERED);
    ck_assert_uint_eq(planner.cell_counts.cells[0].count, expected);
    return planner.work;
}

static uint64_t work_to_find_ten(struct source *source, int64_t elapsed_ms) {
    struct query query = query_nearest(elapsed_ms, 10);
    ck_assert_int_eq(planner_find(&planner, source, &query), OUTCOME_ANSWERED);
    ck_assert_uint_eq(planner.top_k.count, 10);
    for (size_t at = 0; at < 10; at++) {
        const struct row *row = &planner.top_k.hits[at].row;
        ck_assert(slice_contains(row->properties, SLICE("free")));
        ck_assert(source->earliest_expiry_ms == 0 || row->expires_at_ms > query.now_ms);
    }
    return planner.work;
}

START_TEST(expiry_costs_nothing_until_points_expire_and_little_then) {
    enum { FREE = FLEET / FREE_EVERY };
    struct source *source = load_fleet(false);
    uint64_t describing = work_to_count(source, 0, FLEET);
    set_filter(filter_add_comparison, "status=free");
    uint64_t counting = work_to_count(source, 0, FREE);
    uint64_t finding = work_to_find_ten(source, 0);
    clean_up();

    source = load_fleet(true);
    filter_reset(&filter);
    ck_assert_uint_eq(work_to_count(source, 0, FLEET), describing);
    ck_assert_uint_le(work_to_count(source, 20, FLEET - 20), describing + 50);
    set_filter(filter_add_comparison, "status=free");
    ck_assert_uint_eq(work_to_count(source, 0, FREE), counting);
    ck_assert_uint_eq(work_to_find_ten(source, 0), finding);
    ck_assert_uint_lt(work_to_count(source, 20, FREE - 4), counting * 11 / 10);
    ck_assert_uint_lt(work_to_find_ten(source, 20), finding * 13 / 10);
    ck_assert_uint_lt(work_to_count(source, 100, FREE - 20), counting * 3 / 2);

    /* After a mass expiry a small query must not list all the expired points. */
    ck_assert_uint_lt(work_to_find_ten(source, FLEET / 2), FLEET / 4);
    ck_assert_uint_lt(work_to_count(source, FLEET / 2, FREE / 2), counting + 2 * FETCH_WORK * FREE);
    clean_up();
}

/* The query must be answerable, but not within the small budget, which it may overrun by `slack`.
 */
static void expect_to_stop(struct source *source, struct query query, uint64_t slack) {
    ck_assert_int_eq(planner_find(&planner, source, &query), OUTCOME_ANSWERED);
    query.budget.work = SMALL_BUDGET;
    ck_assert_int_eq(planner_find(&planner, source, &query), OUTCOME_OUT_OF_WORK);
    ck_assert_uint_le(planner.work, SMALL_BUDGET + slack);
}

static const char *many_values(const char *field) {
    text.size = 0;
    buffer_printf(&text, "%s=none", field);
    for (int value = 1; value < FILTER_MAX_VALUES; value++) {
        buffer_printf(&text, "|v%d", value);
    }
    return buffer_text(&text);
}

START_TEST(looking_up_terms_and_fetching_winners_count_against_the_budget) {
    struct source *source = load_fleet(false);
    set_filter(filter_add_comparison, many_values("plate"));
    expect_to_stop(source, query_nearest(0, 1), FETCH_WORK);

    set_filter(filter_add_comparison, "status=free");
    struct query page = query_everywhere(0);
    page.wanted = 1000;
    expect_to_stop(source, page, FETCH_WORK);

    /* Over 10,000 words start so. A deadline is seen at the first look at the clock. */
    set_filter(filter_add_words, "v1*");
    struct query query = query_everywhere(0);
    query.budget.deadline_us = 1;
    ck_assert_int_eq(planner_count(&planner, source, &query), OUTCOME_TIMED_OUT);
    ck_assert_uint_lt(planner.work, 25000);
    clean_up();
}

/* Every vehicle but the last is deleted, or goes far away without its properties and expiry. */
static struct source *hide_stored_fleet(bool deletes) {
    load_fleet(true);
    sandbox_end_reading(&sandbox);
    sandbox_checkpoint(&sandbox);
    enum { STEP = 5000 }; /* a larger batch would rebuild the collection */
    for (int first = 0; first < FLEET; first += STEP) {
        struct write write =
            sandbox_write(&sandbox, deletes ? BATCH_DELETE_MANY : BATCH_PUT, SLICE(""));
        for (int number = first; number < first + STEP && number < FLEET - 1; number++) {
            char id[16];
            snprintf(id, sizeof id, "v%d", number);
            if (deletes) {
                ck_assert(batch_add_id(&write.batch, slice_of(id), &write.error));
            } else {
                sandbox_add(&write, (struct record){slice_of(id), point_at(50, 50), 0,
                                                    .properties = SLICE("")});
            }
        }
        sandbox_apply(&sandbox, &write);
    }
    return sandbox_begin_reading(&sandbox);
}

START_TEST(stepping_over_hidden_rows_counts_against_the_budget) {
    enum { SLACK = 100 };
    struct source *source = hide_stored_fleet(false);
    expect_to_stop(source, query_nearest(0, 10), SLACK);
    set_filter(filter_add_comparison, "status=free");
    expect_to_stop(source, query_everywhere(0), SLACK);
    filter_reset(&filter);
    struct query count = query_everywhere(FLEET);
    ck_assert_uint_gt(work_to_count(source, FLEET, FLEET - 1), FLEET / 2);
    count.budget.work = SMALL_BUDGET;
    ck_assert_int_eq(planner_count(&planner, source, &count), OUTCOME_OUT_OF_WORK);
    clean_up();

    source = hide_stored_fleet(true);
    struct query page = query_everywhere(0);
    page.order = ORDER_ID;
    expect_to_stop(source, page, SLACK);
    clean_up();
}

START_TEST(a_filter_stops_inside_a_large_point) {
    sandbox_open(&sandbox);
    struct write write = sandbox_write(&sandbox, BATCH_PUT, SLICE(""));
    buffer_set(&text, SLICE("{\"list\":[0"));
    for (int at = 0; at < 2000; at++) {
        buffer_append_text(&text, ",0");
    }
    buffer_append_text(&text, "],\"text\":\"");
    for (int at = 0; at < 2000; at++) {
        buffer_append_text(&text, "é ");
    }
    buffer_append_text(&text, "x\"}");
    sandbox_add(&write, (struct record){SLICE("a"), {0, 0}, 0, .properties = buffer_slice(&text)});
    sandbox_apply(&sandbox, &write);
    struct source *source = sandbox_begin_reading(&sandbox);
    source->find_term = NULL;

    set_filter(filter_add_comparison, many_values("list!"));
    expect_to_stop(source, query_everywhere(0), FILTER_MAX_VALUES);
    ck_assert_uint_eq(planner.top_k.count, 0);
    set_filter(filter_add_words, "x");
    expect_to_stop(source, query_everywhere(0), 6001);
    clean_up();
}

START_TEST(a_source_without_postings_is_filtered_row_by_row) {
    struct source *source = load_fleet(false);
    source->find_term = NULL;
    set_filter(filter_add_comparison, "status=free");
    work_to_count(source, 0, FLEET / FREE_EVERY);
    work_to_find_ten(source, 0);
    set_filter(filter_add_words, "v1999*");
    work_to_count(source, 0, 11);
    clean_up();
}

SUITE("budget", expiry_costs_nothing_until_points_expire_and_little_then,
      looking_up_terms_and_fetching_winners_count_against_the_budget,
      stepping_over_hidden_rows_counts_against_the_budget, a_filter_stops_inside_a_large_point,
      a_source_without_postings_is_filtered_row_by_row)
