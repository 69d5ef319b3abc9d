#include <stdio.h>

#include "base/memory.h"
#include "index/plan/planner.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/rng.h"
#include "tests/unit/support/sandbox.h"

enum { POINTS = 40000, ID_SIZE = 6 };

static struct point places[POINTS];
static struct sandbox sandbox;

static struct slice id_of(char text[ID_SIZE + 1], unsigned number) {
    snprintf(text, ID_SIZE + 1, "%06u", number % POINTS);
    return (struct slice){text, ID_SIZE};
}

/* Ids are sorted by place in the first half, as in many files, and random in the second. */
static struct source *open_store(struct rng *rng) {
    sandbox_open(&sandbox);
    struct write write = sandbox_write(&sandbox, BATCH_PUT, SLICE(""));
    for (unsigned at = 0; at < POINTS; at++) {
        int64_t lon = at < POINTS / 2 ? at / 20 : rng_between(rng, 0, 999);
        places[at] = point_at(rng_below(rng, 1000) / 100.0, (double)lon / 100);
        char id[ID_SIZE + 1];
        sandbox_add(&write, (struct record){id_of(id, at), places[at], 0,
                                            .properties =
                                                at % 7 ? SLICE("{\"k\":0}") : SLICE("{\"k\":1}")});
    }
    sandbox_apply(&sandbox, &write);
    return sandbox_begin_reading(&sandbox);
}

static unsigned next_match(unsigned from, struct box box, bool is_filtered) {
    while (from < POINTS && !(box_contains(box, places[from]) && (!is_filtered || from % 7 == 0))) {
        from++;
    }
    return from;
}

/* Lists everything in pieces, checks it against brute force, and returns the rows read. */
static uint64_t list_all(struct source *source, struct box box, bool is_filtered, size_t wanted,
                         struct listing_piece piece) {
    struct planner planner = {0};
    struct filter filter = {0};
    struct error error;
    EXPECT(!is_filtered || filter_add_comparison(&filter, SLICE("k=1"), &error), "filter");
    struct query query = {.region = region_everywhere(),
                          .filter = &filter,
                          .order = ORDER_ID,
                          .wanted = wanted,
                          .piece = &piece};
    region_set_bbox(&query.region, bounds_of_span(box.west, box.south, box.east, box.north));
    uint64_t rows = 0;
    unsigned expected = next_match(0, box, is_filtered);
    for (; !piece.has_ended; query.after_id = piece.last_id) {
        EXPECT(planner_find(&planner, source, &query) == OUTCOME_ANSWERED, "outcome");
        EXPECT(planner.top_k.count <= (piece.enough_bytes - 1) / strlen("{\"k\":0}") + 1, "bytes");
        rows += planner.rows_read;
        for (size_t at = 0; at < planner.top_k.count; at++) {
            char id[ID_SIZE + 1];
            EXPECT(expected < POINTS, "too many");
            expect_text(planner.top_k.hits[at].row.id, id_of(id, expected).data);
            expected = next_match(expected + 1, box, is_filtered);
        }
    }
    ck_assert_uint_eq(expected, POINTS);
    planner_free(&planner);
    filter_free(&filter);
    return rows;
}

static void close_store(void) {
    sandbox_end_reading(&sandbox);
    sandbox_close(&sandbox);
}

START_TEST(pieces_hold_each_match_once_and_in_order) {
    struct rng rng = rng_seeded(15);
    struct source *source = open_store(&rng);
    for (int round = 0; round < 60; round++) {
        struct point corner = places[rng_below(&rng, POINTS)];
        int32_t reach = (int32_t)(rng_magnitude(&rng, 0.01, 8) * UNITS_PER_DEGREE);
        struct box box = {corner.lon - reach, corner.lat - reach, corner.lon, corner.lat};
        size_t wanted = (size_t)rng_magnitude(&rng, 1, 5000);
        struct listing_piece piece = {.enough_bytes = (size_t)rng_magnitude(&rng, 1, 1e6),
                                      .enough_work = (uint64_t)rng_magnitude(&rng, 10, 1e7)};
        list_all(source, box, round % 2, wanted, piece);
    }
    close_store();
}

START_TEST(a_listing_costs_about_the_cheaper_of_ids_and_area) {
    struct rng rng = rng_seeded(16);
    struct source *source = open_store(&rng);
    struct listing_piece piece = {.enough_bytes = SIZE_MAX, .enough_work = UINT64_MAX};
    enum { DEGREE = UNITS_PER_DEGREE };
    struct box small = {5 * DEGREE, 5 * DEGREE, 5 * DEGREE + DEGREE / 4, 5 * DEGREE + DEGREE / 4};
    struct box half = {0, 0, 10 * DEGREE, 5 * DEGREE};
    ck_assert_uint_lt(list_all(source, small, false, 4096, piece), POINTS / 40);
    ck_assert_uint_lt(list_all(source, half, false, 4096, piece), 3 * POINTS);
    ck_assert_uint_eq(list_all(source, BOX_WORLD, true, 100, piece), POINTS);
    close_store();
}

SUITE("listing", pieces_hold_each_match_once_and_in_order,
      a_listing_costs_about_the_cheaper_of_ids_and_area)
