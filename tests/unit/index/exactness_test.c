/* The planner over a real store, against brute force. */
#include "base/memory.h"
#include "index/plan/grid.h"
#include "index/plan/planner.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/query_case.h"

enum { PAGES_FOLLOWED = 4 };

struct expected_hit {
    const struct model_point *item;
    double distance_m;
    bool was_returned;
};

struct trial {
    struct model *model;
    struct planner planner;
    struct query_case query_case;
    struct expected_hit *matches;
    size_t match_count;
    size_t hits_compared;
};

static int compare_matches(const void *left, const void *right, void *context) {
    const struct expected_hit *a = left;
    const struct expected_hit *b = right;
    enum order order = *(const enum order *)context;
    if (order <= ORDER_FARTHEST_FIRST && a->distance_m != b->distance_m) {
        return (a->distance_m < b->distance_m) == (order == ORDER_CLOSEST_FIRST) ? -1 : 1;
    }
    uint64_t a_z = z_of_point(a->item->point);
    uint64_t b_z = z_of_point(b->item->point);
    if (order == ORDER_INDEX && a_z != b_z) {
        return a_z < b_z ? -1 : 1;
    }
    return strcmp(a->item->id, b->item->id);
}

static void find_by_brute_force(struct trial *trial) {
    const struct model *model = trial->model;
    trial->match_count = 0;
    for (size_t at = 0; at < model->count; at++) {
        struct expected_hit match = {.item = &model->points[at]};
        if (query_case_matches(&trial->query_case, model, match.item, &match.distance_m)) {
            trial->matches[trial->match_count++] = match;
        }
    }
    qsort_r(trial->matches, trial->match_count, sizeof *trial->matches, compare_matches,
            &trial->query_case.query.order);
}

/* The match that the hit at `place` must be: the first not yet returned, or one at another
 * coordinate whose distance even the oracle cannot tell from that one's. */
static struct expected_hit *match_for(struct trial *trial, size_t place, const struct row *row) {
    struct expected_hit *end = trial->matches + trial->match_count;
    struct expected_hit *first = trial->matches;
    while (first->was_returned) {
        first++;
    }
    double slack_m =
        trial->query_case.query.region.has_centre ? oracle_tolerance_m(first->distance_m) : -1;
    for (struct expected_hit *match = first; match < end; match++) {
        if (match != first && fabs(match->distance_m - first->distance_m) > slack_m) {
            break;
        }
        if (!match->was_returned && z_of_point(match->item->point) == row->z) {
            first = match;
            break;
        }
    }
    EXPECT(slice_is(row->id, first->item->id), "%s: hit %zu is %.*s, not %s",
           trial->query_case.description.data, place, SLICE_SHOWN(row->id), first->item->id);
    return first;
}

static void compare_hit(struct trial *trial, size_t place, const struct hit *hit) {
    struct expected_hit *match = match_for(trial, place, &hit->row);
    struct buffer properties = {0};
    model_append_properties(&properties, match->item);
    expect_text(hit->row.properties, buffer_text(&properties));
    buffer_free(&properties);
    EXPECT(hit->row.z == z_of_point(match->item->point), "misplaced");
    EXPECT(hit->row.expires_at_ms == match->item->expires_at_ms, "wrong expiry");
    double distance_m = sphere_metres(fabs(hit->rank));
    EXPECT(fabs(distance_m - match->distance_m) < 1e-4, "%.6f m, not %.6f m", distance_m,
           match->distance_m);
    match->was_returned = true;
    trial->hits_compared++;
}

static void compare_pages(struct trial *trial, struct source *source, int page_count) {
    struct query query = trial->query_case.query;
    const struct top_k *found = &trial->planner.top_k;
    size_t place = 0;
    for (int page = 0; page < page_count && (page == 0 || found->count > 0); page++) {
        EXPECT(planner_find(&trial->planner, source, &query) == OUTCOME_ANSWERED, "gave up");
        size_t left = trial->match_count - place;
        EXPECT(found->count == (left < query.wanted ? left : query.wanted),
               "%s: page %d has %zu hits with %zu left", trial->query_case.description.data, page,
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
        struct point point = trial->matches[at].item->point;
        if (grid_key(grid, z_of_point(point)) == cell.key) {
            count++;
            EXPECT(box_contains(box, point) || abs(point.lat) == LAT_MAX, "outside its cell's box");
        }
    }
    EXPECT(cell.count == count, "%s: tier %u cell %lu counts %lu, not %lu",
           trial->query_case.description.data, grid.tier, (unsigned long)cell.key,
           (unsigned long)cell.count, (unsigned long)count);
}

static void compare_grid(struct trial *trial, struct source *source, struct grid grid) {
    struct query query = trial->query_case.query;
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
           trial->query_case.description.data, grid.tier, (unsigned long)total, trial->match_count);
}

static void run_random_queries(struct model *model, int query_count, bool has_extras) {
    struct trial *trial = memory_new(1, sizeof *trial);
    trial->model = model;
    trial->matches = memory_new(model->count, sizeof *trial->matches);
    for (int round = 0; round < query_count; round++) {
        query_case_generate(&trial->query_case, model, has_extras);
        find_by_brute_force(trial);
        struct source *source = sandbox_begin_reading(&model->sandbox);
        compare_pages(trial, source, has_extras ? PAGES_FOLLOWED : 1);
        compare_grid(trial, source, (struct grid){PROJECTION_Z, 0});
        if (has_extras) {
            enum projection projection = rng_below(&model->rng, 2);
            compare_grid(trial, source,
                         (struct grid){projection, rng_below(&model->rng, GRID_MAX_TIER + 1)});
        }
        sandbox_end_reading(&model->sandbox);
        query_case_free(&trial->query_case);
    }
    ck_assert_uint_gt(trial->hits_compared, (size_t)query_count / 2);
    planner_free(&trial->planner);
    free(trial->matches);
    free(trial);
}

START_TEST(nearest_and_radius_agree_with_brute_force_in_every_distribution) {
    for (enum distribution distribution = 0; distribution <= DISTRIBUTION_COUNT; distribution++) {
        struct model model;
        model_open(&model, distribution, distribution, 1500, false);
        run_random_queries(&model, 150, false);
        model_change(&model, 1500);
        run_random_queries(&model, 50, false);
        model_close(&model);
    }
}

START_TEST(small_collections_agree_with_brute_force) {
    static const size_t SIZES[] = {1, 2, 5, 63, 64, 65, 130};
    for (size_t at = 0; at < COUNT_OF(SIZES); at++) {
        struct model model;
        model_open(&model, 20 + at, DISTRIBUTION_COUNT, SIZES[at], false);
        run_random_queries(&model, 200, false);
        model_close(&model);
    }
}

START_TEST(shapes_words_filters_orders_and_pages_agree_after_random_changes) {
    for (enum distribution distribution = 0; distribution <= DISTRIBUTION_COUNT; distribution++) {
        struct model model;
        model_open(&model, 40 + distribution, distribution, 1200, distribution % 2);
        for (int round = 0; round < 4; round++) {
            run_random_queries(&model, 70, true);
            model_change(&model, 400);
            sandbox_check(&model.sandbox);
        }
        model_close(&model);
    }
}

START_TEST(a_bulk_loaded_collection_agrees_under_narrowed_and_widened_indexes) {
    struct model model;
    model_open(&model, 60, DISTRIBUTION_COUNT, 12000, true);
    for (int round = 0; round < 3; round++) {
        model_change(&model, 500);
        run_random_queries(&model, 50, true);
        model_toggle_index(&model);
    }
    sandbox_collect_garbage(&model.sandbox);
    model_close(&model);
}

struct merge_watch {
    struct model *model;
    unsigned looks;
};

static void look_during_merge(void *context, double share) {
    (void)share;
    struct merge_watch *watch = context;
    if (rng_below(&watch->model->rng, 40) == 0) {
        run_random_queries(watch->model, 20, true);
        sandbox_check(&watch->model->sandbox);
        watch->looks++;
    }
}

/* With so little memory, a merge takes dozens of commits. */
START_TEST(rows_split_between_memory_and_the_file_agree_also_during_merges) {
    for (enum distribution distribution = 0; distribution <= DISTRIBUTION_COUNT; distribution++) {
        struct model model;
        struct merge_watch watch = {&model, 0};
        struct error error;
        model_open(&model, 80 + distribution, distribution, 1000, true);
        model.sandbox.write_memory_bytes = 1 << 20;
        sandbox_reopen(&model.sandbox);
        for (int round = 0; round < 6 || watch.looks == 0; round++) {
            model_change(&model, 1 + rng_below(&model.rng, 400));
            if (rng_below(&model.rng, 4) == 0) {
                sandbox_reopen(&model.sandbox);
            }
            run_random_queries(&model, 20, true);
            ck_assert(store_maintain(model.sandbox.store,
                                     (struct progress){look_during_merge, &watch},
                                     &error) != MAINTENANCE_FAILED);
        }
        model_close(&model);
    }
}

SUITE("exactness", rows_split_between_memory_and_the_file_agree_also_during_merges,
      nearest_and_radius_agree_with_brute_force_in_every_distribution,
      small_collections_agree_with_brute_force,
      shapes_words_filters_orders_and_pages_agree_after_random_changes,
      a_bulk_loaded_collection_agrees_under_narrowed_and_widened_indexes)
