/* The planner over a real store of shapes, against testing every shape. shape_test.c vouches for
 * the tests themselves. */
#include <stdio.h>

#include "base/memory.h"
#include "index/geo/distance.h"
#include "index/plan/planner.h"
#include "proto/number.h"
#include "proto/request/search.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/sandbox.h"
#include "tests/unit/support/shape_oracle.h"

enum { SHAPE_COUNT = 1500, PAGES_FOLLOWED = 3 };

struct item {
    char id[8];
    struct point centre;
    struct plane_shape plane;
    bool is_rare;
    bool is_gone; /* deleted or expired */
    double rank;
};

struct trial {
    struct sandbox sandbox;
    struct rng rng;
    enum distribution distribution;
    struct item items[SHAPE_COUNT];
    struct item *matches[SHAPE_COUNT];
    size_t match_count;
    size_t hits_compared;
    struct planner planner;
    struct buffer url;
};

static void draw(struct trial *trial, struct plane_shape *plane, struct point centre) {
    struct rng *rng = &trial->rng;
    double most_step = rng_below(rng, 8) ? 1e5 : 20.0 * UNITS_PER_DEGREE;
    plane_shape_draw(plane, rng, centre, (int64_t)rng_magnitude(rng, 1, most_step));
    plane_shape_grow(plane, rng_below(rng, 3) ? 0 : rng_magnitude(rng, 1, most_step / 10));
}

static void put_items(struct trial *trial, size_t first, size_t count) {
    struct write write = sandbox_write(&trial->sandbox, BATCH_PUT, SLICE(""));
    batch_set_row_kind(&write.batch, KIND_SHAPES);
    for (struct item *item = trial->items + first; item < trial->items + first + count; item++) {
        snprintf(item->id, sizeof item->id, "s%d", (int)(item - trial->items) % SHAPE_COUNT);
        item->centre = rng_point(&trial->rng, trial->distribution);
        item->is_rare = rng_below(&trial->rng, 20) == 0;
        item->is_gone = trial->distribution % 2 && rng_below(&trial->rng, 30) == 0;
        plane_shape_free(&item->plane);
        draw(trial, &item->plane, item->centre);
        sandbox_add(&write, (struct record){
                                .id = slice_of(item->id),
                                .expires_at_ms = item->is_gone ? trial->sandbox.now_ms + 1 : 0,
                                .properties = item->is_rare ? SLICE("{\"rare\":true}") : SLICE(""),
                                .shape = item->plane.geometry.shape.bytes});
    }
    sandbox_apply(&trial->sandbox, &write);
}

static void add_degrees(struct buffer *url, const char *before, int64_t units) {
    buffer_append_text(url, before);
    number_append_degrees(url, units);
}

static void add_region(struct trial *trial, struct point centre) {
    struct rng *rng = &trial->rng;
    int64_t reach = (int64_t)rng_magnitude(rng, 10, 100.0 * UNITS_PER_DEGREE);
    if (rng_below(rng, 2)) {
        buffer_append_text(&trial->url, "&shape=c/region");
        return;
    }
    add_degrees(&trial->url, "&bbox=", centre.lon - reach);
    add_degrees(&trial->url, ",", point_on_globe(centre.lat - reach, 0).lat);
    add_degrees(&trial->url, ",", centre.lon + reach / 2);
    add_degrees(&trial->url, ",", point_on_globe(centre.lat + reach / 3, 0).lat);
}

static void write_url(struct trial *trial, enum search_kind kind, struct point centre) {
    struct rng *rng = &trial->rng;
    struct buffer *url = &trial->url;
    url->size = 0;
    buffer_printf(url, "limit=%d", (int)rng_magnitude(rng, 1, 300));
    buffer_append_text(url, rng_below(rng, 4) ? "" : "&where=rare=true");
    if (kind == SEARCH_INTERSECTS || rng_below(rng, 6) == 0) {
        add_region(trial, centre);
    }
    if (kind != SEARCH_INTERSECTS) {
        add_degrees(url, "&lat=", centre.lat);
        add_degrees(url, "&lon=", centre.lon);
    }
    if (kind == SEARCH_RADIUS) {
        double radius_m = rng_magnitude(rng, 0.1, 3e7);
        buffer_printf(url, "&radius=%.3f&min_radius=%.3f&order=%s", radius_m,
                      rng_below(rng, 4) ? 0 : radius_m / 2, rng_below(rng, 6) ? "asc" : "desc");
    }
}

static int compare_items(const void *left, const void *right) {
    const struct item *a = *(struct item *const *)left;
    const struct item *b = *(struct item *const *)right;
    return a->rank != b->rank ? (a->rank < b->rank ? -1 : 1) : strcmp(a->id, b->id);
}

/* No bounds or boxes pass a shape over. */
static void find_by_brute_force(struct trial *trial, const struct query *query) {
    const struct region *region = &query->region;
    trial->match_count = 0;
    for (struct item *item = trial->items; item < trial->items + SHAPE_COUNT; item++) {
        const struct shape *shape = &item->plane.geometry.shape;
        if (item->is_gone || (query->filter->count > 0 && !item->is_rare)) {
            continue;
        }
        double distance_m =
            region->has_centre ? shape_distance_m(shape, &region->origin, INFINITY, NULL) : 0;
        bool is_in_ring = region->radius_m == 0 ? shape_contains(shape, &region->origin, NULL)
                                                : distance_m >= region->min_radius_m &&
                                                      distance_m <= region->radius_m;
        item->rank = query->order == ORDER_FARTHEST_FIRST ? -distance_m : distance_m;
        if (is_in_ring && region_geometry_meets_shape(region, shape, NULL)) {
            trial->matches[trial->match_count++] = item;
        }
    }
    qsort(trial->matches, trial->match_count, sizeof(struct item *), compare_items);
}

/* Index order is no order of ours, and distances that differ by rounding may come either way. */
static void take_match(struct trial *trial, const struct query *query, size_t place,
                       const struct hit *hit) {
    size_t at = place;
    while (at < trial->match_count && !slice_is(hit->row.id, trial->matches[at]->id)) {
        at++;
    }
    EXPECT(at < trial->match_count, "%s: %.*s is no match", buffer_text(&trial->url),
           SLICE_SHOWN(hit->row.id));
    struct item *item = trial->matches[at];
    double gap_m = item->rank - trial->matches[place]->rank;
    EXPECT(at == place || query->order == ORDER_INDEX ||
               (item->rank != 0 && gap_m < 2 * EDGE_TOLERANCE_M),
           "%s: hit %zu is %s, not %s", buffer_text(&trial->url), place, item->id,
           trial->matches[place]->id);
    EXPECT(fabs(hit->rank - item->rank) < 2 * EDGE_TOLERANCE_M &&
               slice_equal(hit->row.shape, item->plane.geometry.shape.bytes),
           "%s: %s", buffer_text(&trial->url), item->id);
    memmove(&trial->matches[place + 1], &trial->matches[place],
            (at - place) * sizeof(struct item *));
    trial->hits_compared++;
}

static void compare_pages(struct trial *trial, struct source *source, struct query query) {
    const struct top_k *found = &trial->planner.top_k;
    size_t place = 0;
    for (int page = 0; page < PAGES_FOLLOWED && (page == 0 || found->count > 0); page++) {
        EXPECT(planner_find(&trial->planner, source, &query) == OUTCOME_ANSWERED, "gave up");
        size_t left = trial->match_count - place;
        EXPECT(found->count == (left < query.wanted ? left : query.wanted),
               "%s: page %d has %zu hits with %zu left", buffer_text(&trial->url), page,
               found->count, left);
        for (const struct hit *hit = found->hits; hit < found->hits + found->count; hit++) {
            take_match(trial, &query, place++, hit);
            query.has_after = true;
            query.after_z =
                order_is_by_distance(query.order) ? bits_of_double(hit->rank) : hit->row.z;
            query.after_id = hit->row.id;
        }
    }
}

static void compare_query(struct trial *trial, enum search_kind kind) {
    struct rng *rng = &trial->rng;
    struct point centre = rng_below(rng, 3) ? trial->items[rng_below(rng, SHAPE_COUNT)].centre
                                            : rng_point(rng, rng_below(rng, DISTRIBUTION_COUNT));
    struct plane_shape region;
    struct search search = {0};
    struct error error;
    draw(trial, &region, centre);
    write_url(trial, kind, centre);
    struct search_input input = {kind, SLICE("c"), .query_string = buffer_slice(&trial->url)};
    EXPECT(search_read(&search, &input, &error) &&
               search_bind(&search, KIND_SHAPES, region.geometry.shape.bytes, &error),
           "%s", error.message);
    struct query query = search_query(&search);
    query.now_ms = trial->sandbox.now_ms + 2;
    find_by_brute_force(trial, &query);
    struct source *source = sandbox_begin_reading(&trial->sandbox);
    const struct cell_counts *counts = &trial->planner.cell_counts;
    EXPECT(planner_count(&trial->planner, source, &query) == OUTCOME_ANSWERED &&
               (counts->count > 0 ? counts->cells[0].count : 0) == trial->match_count,
           "%s: the count is not %zu", buffer_text(&trial->url), trial->match_count);
    compare_pages(trial, source, query);
    sandbox_end_reading(&trial->sandbox);
    search_free(&search);
    plane_shape_free(&region);
}

static void run_trial(struct trial *trial) {
    static const enum search_kind KINDS[] = {SEARCH_NEAREST, SEARCH_RADIUS, SEARCH_CONTAINING,
                                             SEARCH_INTERSECTS};
    put_items(trial, 0, SHAPE_COUNT);
    for (size_t round = 0; round < 32; round++) {
        if (round == 8 || round == 16) {
            sandbox_checkpoint(&trial->sandbox);
        } else if (round % 8 == 4) {
            put_items(trial, rng_below(&trial->rng, SHAPE_COUNT - 100), 100);
        } else if (round == 24) {
            sandbox_reopen(&trial->sandbox);
        }
        compare_query(trial, KINDS[round % COUNT_OF(KINDS)]);
    }
}

START_TEST(every_query_on_shapes_agrees_with_testing_them_all) {
    size_t hits_compared = 0;
    for (enum distribution distribution = 0; distribution < DISTRIBUTION_COUNT; distribution++) {
        struct trial *trial = memory_new(1, sizeof *trial);
        trial->rng = rng_seeded(distribution);
        trial->distribution = distribution;
        sandbox_open(&trial->sandbox);
        run_trial(trial);
        sandbox_close(&trial->sandbox);
        for (size_t at = 0; at < SHAPE_COUNT; at++) {
            plane_shape_free(&trial->items[at].plane);
        }
        hits_compared += trial->hits_compared;
        planner_free(&trial->planner);
        buffer_free(&trial->url);
        free(trial);
    }
    ck_assert_uint_gt(hits_compared, 5000);
}

SUITE("shape_index", every_query_on_shapes_agrees_with_testing_them_all)
