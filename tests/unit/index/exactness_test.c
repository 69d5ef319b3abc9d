/* The planner over a real store, against brute force. */
#include "base/memory.h"
#include "index/plan/grid.h"
#include "index/plan/planner.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/question.h"

enum { PAGES_FOLLOWED = 4 };

struct match {
    const struct inhabitant *inhabitant;
    double distance_m;
    bool was_returned;
};

struct trial {
    struct world *world;
    struct planner planner;
    struct question question;
    struct match *matches;
    size_t match_count;
    size_t hits_compared;
};

static int compare_matches(const void *left, const void *right, void *context) {
    const struct match *a = left;
    const struct match *b = right;
    enum order order = *(const enum order *)context;
    if (order <= ORDER_FARTHEST_FIRST && a->distance_m != b->distance_m) {
        return (a->distance_m < b->distance_m) == (order == ORDER_CLOSEST_FIRST) ? -1 : 1;
    }
    uint64_t a_z = z_of_point(a->inhabitant->point);
    uint64_t b_z = z_of_point(b->inhabitant->point);
    if (order == ORDER_INDEX && a_z != b_z) {
        return a_z < b_z ? -1 : 1;
    }
    return strcmp(a->inhabitant->id, b->inhabitant->id);
}

static void find_by_brute_force(struct trial *trial) {
    const struct world *world = trial->world;
    trial->match_count = 0;
    for (size_t at = 0; at < world->count; at++) {
        struct match match = {.inhabitant = &world->inhabitants[at]};
        if (question_matches(&trial->question, world, match.inhabitant, &match.distance_m)) {
            trial->matches[trial->match_count++] = match;
        }
    }
    qsort_r(trial->matches, trial->match_count, sizeof *trial->matches, compare_matches,
            &trial->question.query.order);
}

/* The match that the hit at `place` must be: the first not yet returned, or one at another
 * coordinate whose distance even the oracle cannot tell from that one's. */
static struct match *match_for(struct trial *trial, size_t place, const struct row *row) {
    struct match *end = trial->matches + trial->match_count;
    struct match *first = trial->matches;
    while (first->was_returned) {
        first++;
    }
    double slack_m =
        trial->question.query.region.has_centre ? oracle_tolerance_m(first->distance_m) : -1;
    for (struct match *match = first; match < end; match++) {
        if (match != first && fabs(match->distance_m - first->distance_m) > slack_m) {
            break;
        }
        if (!match->was_returned && z_of_point(match->inhabitant->point) == row->z) {
            first = match;
            break;
        }
    }
    EXPECT(slice_is(row->id, first->inhabitant->id), "%s: hit %zu is %.*s, not %s",
           trial->question.description.data, place, SLICE_SHOWN(row->id), first->inhabitant->id);
    return first;
}

static void compare_hit(struct trial *trial, size_t place, const struct hit *hit) {
    struct match *match = match_for(trial, place, &hit->row);
    struct buffer properties = {0};
    world_append_properties(&properties, match->inhabitant);
    expect_text(hit->row.properties, buffer_text(&properties));
    buffer_free(&properties);
    EXPECT(hit->row.z == z_of_point(match->inhabitant->point), "misplaced");
    EXPECT(hit->row.expires_at_ms == match->inhabitant->expires_at_ms, "wrong expiry");
    double distance_m = sphere_metres(fabs(hit->rank));
    EXPECT(fabs(distance_m - match->distance_m) < 1e-4, "%.6f m, not %.6f m", distance_m,
           match->distance_m);
    match->was_returned = true;
    trial->hits_compared++;
}

static void compare_pages(struct trial *trial, struct source *source, int page_count) {
    struct query query = trial->question.query;
    const struct top_k *found = &trial->planner.top_k;
    size_t place = 0;
    for (int page = 0; page < page_count && (page == 0 || found->count > 0); page++) {
        EXPECT(planner_find(&trial->planner, source, &query) == OUTCOME_ANSWERED, "gave up");
        size_t left = trial->match_count - place;
        EXPECT(found->count == (left < query.wanted ? left : query.wanted),
               "%s: page %d has %zu hits with %zu left", trial->question.description.data, page,
               found->count, left);
        for (size_t at = 0; at < found->count; at++) {
            compare_hit(trial, place++, &found->hits[at]);
            query.has_after = true;
            query.after_z = found->hits[at].row.z;
            query.after_id = found->hits[at].row.id;
        }
    }
}

/* Takes each cell's count off the matches that lie in its box. */
static void compare_cell(struct trial *trial, struct grid grid, struct cell_count cell) {
    struct box box = grid_box(grid, cell.key);
    uint64_t count = 0;
    for (size_t at = 0; at < trial->match_count; at++) {
        struct point point = trial->matches[at].inhabitant->point;
        if (grid_key(grid, z_of_point(point)) == cell.key) {
            count++;
            EXPECT(box_contains(box, point) || abs(point.lat) == LAT_MAX, "outside its cell's box");
        }
    }
    EXPECT(cell.count == count, "%s: tier %u cell %lu counts %lu, not %lu",
           trial->question.description.data, grid.tier, (unsigned long)cell.key,
           (unsigned long)cell.count, (unsigned long)count);
}

static void compare_grid(struct trial *trial, struct source *source, struct grid grid) {
    struct query query = trial->question.query;
    const struct cell_counts *cell_counts = &trial->planner.cell_counts;
    query.projection = grid.projection;
    query.tier = grid.tier;
    query.wanted = 1 + trial->match_count / 3;
    uint64_t total = 0;
    do {
        EXPECT(planner_count(&trial->planner, source, &query) == OUTCOME_ANSWERED, "gave up");
        for (size_t at = 0; at < cell_counts->count; at++) {
            EXPECT(!query.has_after || cell_counts->cells[at].key > query.after_z,
                   "cells out of order");
            if (at < 8) {
                compare_cell(trial, grid, cell_counts->cells[at]);
            }
            total += cell_counts->cells[at].count;
            query.has_after = true;
            query.after_z = cell_counts->cells[at].key;
        }
    } while (cell_counts->count == query.wanted && query.after_z + 1 < UINT64_C(1)
                                                                           << 2 * grid.tier);
    EXPECT(total == trial->match_count, "%s: tier %u counts %lu, not %zu",
           trial->question.description.data, grid.tier, (unsigned long)total, trial->match_count);
}

static void ask_at_random(struct world *world, int question_count, bool has_extras) {
    struct trial *trial = memory_new(1, sizeof *trial);
    trial->world = world;
    trial->matches = memory_new(world->count, sizeof *trial->matches);
    for (int round = 0; round < question_count; round++) {
        question_invent(&trial->question, world, has_extras);
        find_by_brute_force(trial);
        struct source *source = sandbox_begin_reading(&world->sandbox);
        compare_pages(trial, source, has_extras ? PAGES_FOLLOWED : 1);
        compare_grid(trial, source, (struct grid){PROJECTION_Z, 0});
        if (has_extras) {
            enum projection projection = dice_below(&world->dice, 2);
            compare_grid(trial, source,
                         (struct grid){projection, dice_below(&world->dice, GRID_MAX_TIER + 1)});
        }
        sandbox_end_reading(&world->sandbox);
        question_free(&trial->question);
    }
    ck_assert_uint_gt(trial->hits_compared, (size_t)question_count / 2);
    planner_free(&trial->planner);
    free(trial->matches);
    free(trial);
}

START_TEST(nearest_and_radius_agree_with_brute_force_in_every_scatter) {
    for (enum scatter scatter = 0; scatter <= SCATTER_COUNT; scatter++) {
        struct world world;
        world_open(&world, scatter, scatter, 1500, false);
        ask_at_random(&world, 150, false);
        world_change(&world, 1500);
        ask_at_random(&world, 50, false);
        world_close(&world);
    }
}

START_TEST(small_collections_agree_with_brute_force) {
    static const size_t SIZES[] = {1, 2, 5, 63, 64, 65, 130};
    for (size_t at = 0; at < COUNT_OF(SIZES); at++) {
        struct world world;
        world_open(&world, 20 + at, SCATTER_COUNT, SIZES[at], false);
        ask_at_random(&world, 200, false);
        world_close(&world);
    }
}

START_TEST(shapes_words_filters_orders_and_pages_agree_after_random_changes) {
    for (enum scatter scatter = 0; scatter <= SCATTER_COUNT; scatter++) {
        struct world world;
        world_open(&world, 40 + scatter, scatter, 1200, scatter % 2);
        for (int round = 0; round < 4; round++) {
            ask_at_random(&world, 70, true);
            world_change(&world, 400);
            sandbox_check(&world.sandbox);
        }
        world_close(&world);
    }
}

START_TEST(a_bulk_loaded_collection_agrees_under_narrowed_and_widened_indexes) {
    struct world world;
    world_open(&world, 60, SCATTER_COUNT, 12000, true);
    for (int round = 0; round < 3; round++) {
        world_change(&world, 500);
        ask_at_random(&world, 50, true);
        world_toggle_index(&world);
    }
    sandbox_tidy(&world.sandbox);
    world_close(&world);
}

SUITE("exactness", nearest_and_radius_agree_with_brute_force_in_every_scatter,
      small_collections_agree_with_brute_force,
      shapes_words_filters_orders_and_pages_agree_after_random_changes,
      a_bulk_loaded_collection_agrees_under_narrowed_and_widened_indexes)
