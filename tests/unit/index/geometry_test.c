#include "base/memory.h"
#include "index/geo/region.h"
#include "index/geo/zorder.h"
#include "index/geo/zrect_walk.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/oracle.h"
#include "tests/unit/support/rng.h"
#include "tests/unit/support/wkt.h"
#include <stdio.h>

static struct point any_point(struct rng *rng) {
    return rng_point(rng, rng_below(rng, DISTRIBUTION_COUNT));
}

START_TEST(z_gives_back_the_coordinate_with_and_without_bmi2) {
    struct rng rng = rng_seeded(1);
    bool has_bmi2 = z_uses_bmi2;
    for (int round = 0; round < 200000; round++) {
        struct point point = any_point(&rng);
        z_uses_bmi2 = has_bmi2 && round % 2;
        uint64_t z = z_of_point(point);
        z_uses_bmi2 = has_bmi2 && round % 4 < 2;
        struct point back = z_to_point(z);
        EXPECT(back.lat == point.lat && back.lon == point.lon, "%d,%d", point.lat, point.lon);
    }
}

START_TEST(z_is_the_standard_geohash) {
    char text[12] = {0};
    uint64_t z = z_of_point(point_at(57.64911, 10.40744));
    for (int at = 0; at < 11; at++) {
        text[at] = "0123456789bcdefghjkmnpqrstuvwxyz"[z >> (59 - 5 * at) & 31];
    }
    ck_assert_str_eq(text, "u4pruydqqvj");
    ck_assert(z_of_point(point_at(-90, -180)) == 0);
    ck_assert(z_of_point(point_at(90, 180)) == UINT64_MAX);
}

START_TEST(advance_finds_the_next_z_inside_a_rectangle) {
    struct rng rng = rng_seeded(2);
    for (int round = 0; round < 20000; round++) {
        uint32_t sides[4];
        for (size_t at = 0; at < 4; at++) {
            sides[at] = rng_below(&rng, 16) + (at < 2 ? 0 : sides[at - 2]);
        }
        struct zrect rect = {z_spread(sides[0]) << 1 | z_spread(sides[1]),
                             z_spread(sides[2]) << 1 | z_spread(sides[3])};
        uint64_t z = rng_below(&rng, 1024);
        uint64_t expected = z;
        while (expected < 1024 &&
               !(z_gather(expected >> 1) >= sides[0] && z_gather(expected >> 1) <= sides[2] &&
                 z_gather(expected) >= sides[1] && z_gather(expected) <= sides[3])) {
            expected++;
        }
        EXPECT(zrect_advance(rect, &z) ? z == expected : expected == 1024, "round %d", round);
    }
}

START_TEST(a_walk_finds_the_next_z_inside_any_of_many_rectangles) {
    struct rng rng = rng_seeded(20);
    struct zrect_walk walk = {0};
    for (int round = 0; round < 500; round++) {
        bool is_inside[1024] = {0};
        zrect_walk_clear(&walk);
        for (int count = round % 20; count > 0; count--) {
            uint32_t x = rng_below(&rng, 26);
            uint32_t y = rng_below(&rng, 26);
            struct zrect rect = {z_spread(x) << 1 | z_spread(y),
                                 z_spread(x + rng_below(&rng, 7)) << 1 |
                                     z_spread(y + (uint32_t)round % 7)};
            zrect_walk_add(&walk, rect);
            for (uint64_t z = 0; z < 1024; z++) {
                is_inside[z] |= zrect_contains(rect, z);
            }
        }
        for (uint64_t from = 0; from < 1024; from += rng_below(&rng, 30)) {
            uint64_t z = from;
            uint64_t expected = from;
            while (expected < 1024 && !is_inside[expected]) {
                expected++;
            }
            EXPECT(zrect_walk_advance(&walk, &z) ? z == expected : expected == 1024, "round %d",
                   round);
        }
    }
    zrect_walk_free(&walk);
}

START_TEST(distance_is_right_from_a_centimetre_to_the_antipode) {
    struct rng rng = rng_seeded(3);
    for (int round = 0; round < 50000; round++) {
        struct point a = any_point(&rng);
        struct point b = round % 3 ? (round % 3 == 1 ? a : antipode_of(a)) : any_point(&rng);
        int64_t lat = b.lat + rng_between(&rng, -2, 2);
        b = point_on_globe(lat, b.lon + rng_between(&rng, -2, 2));
        struct sphere_origin origin = sphere_origin(a);
        double metres = sphere_metres(sphere_separation(&origin, b));
        double expected = oracle_metres(a, b);
        EXPECT(fabs(metres - expected) <= oracle_tolerance_m(expected), "%.9f, not %.9f", metres,
               expected);
    }
}

START_TEST(bounds_and_box_distances_never_lose_a_point) {
    struct rng rng = rng_seeded(4);
    for (int round = 0; round < 100000; round++) {
        struct sphere_origin origin = sphere_origin(any_point(&rng));
        struct point a = any_point(&rng);
        struct point b = any_point(&rng);
        struct box box = box_union((struct box){a.lon, a.lat, a.lon, a.lat},
                                   (struct box){b.lon, b.lat, b.lon, b.lat});
        struct point inside = {(int32_t)rng_between(&rng, box.south, box.north), a.lon};
        inside.lon = round % 2 ? a.lon : (int32_t)rng_between(&rng, box.west, box.east);
        double separation = sphere_separation(&origin, inside);
        EXPECT(sphere_min_separation(&origin, box) <= separation, "least, round %d", round);
        EXPECT(sphere_max_separation(&origin, box) >= separation, "greatest, round %d", round);
        struct bounds bounds = bounds_of_circle(&origin, separation);
        EXPECT(bounds_contain(&bounds, inside), "bounds, round %d", round);
    }
}

START_TEST(the_least_distance_to_a_box_can_lie_between_its_corners) {
    struct sphere_origin origin = sphere_origin(point_at(0, 0));
    struct box box = {100000000, -600000000, 200000000, 600000000};
    ck_assert_double_eq_tol(sphere_metres(sphere_min_separation(&origin, box)),
                            oracle_metres(origin.point, point_at(0, 10)), 0.001);
}

START_TEST(the_flat_shortcut_is_exact_on_the_rim) {
    struct rng rng = rng_seeded(6);
    int flat_count = 0;
    for (int round = 0; round < 30000; round++) {
        struct point centre = any_point(&rng);
        int64_t reach = (int64_t)rng_magnitude(&rng, 1, 3 * UNITS_PER_DEGREE);
        int64_t lat = centre.lat + rng_between(&rng, -reach, reach);
        struct point rim = point_on_globe(lat, centre.lon + rng_between(&rng, -reach, reach));
        double metres = oracle_metres(centre, rim);
        double miss_m = rng_magnitude(&rng, 1e-5, 1e-5 + metres / 100);
        bool is_inside = round % 2 || metres < miss_m;
        struct region region = region_everywhere();
        region_set_radius(&region, centre, 0, is_inside ? metres + miss_m : metres - miss_m);
        flat_count += region.planar.is_usable;
        uint64_t work = 0;
        struct box box = zrect_to_box(zrect_of_cell(z_of_point(rim), 64 - rng_below(&rng, 40)));
        EXPECT(region_contains(&region, rim, &work) == is_inside, "point, round %d", round);
        EXPECT(region_relation(&region, box, &work) !=
                   (is_inside ? RELATION_OUTSIDE : RELATION_INSIDE),
               "box, round %d", round);
    }
    ck_assert_int_gt(flat_count, 10000);
}

static bool holds(const char *wkt, double lon, double lat) {
    struct geometry geometry;
    wkt_to_geometry(&geometry, slice_of(wkt), LONG_EDGES_DEFAULT);
    struct bounds bounds = bounds_of_bbox(shape_bbox(geometry.shape.bytes));
    bool is_held = polygon_contains(&geometry.shape, point_at(lat, lon), &(uint64_t){0});
    ck_assert(!is_held || bounds_contain(&bounds, point_at(lat, lon)));
    geometry_free(&geometry);
    return is_held;
}

START_TEST(a_ring_round_the_globe_encloses_the_closer_pole) {
    for (int side = -1; side <= 1; side += 2) {
        for (int turn = -1; turn <= 1; turn += 2) {
            char polygon[64];
            snprintf(polygon, sizeof polygon, "POLYGON((0 %d, %d %d, %d %d))", side * 70,
                     turn * 120, side * 70, turn * -120, side * 70);
            ck_assert(holds(polygon, 180, side * 80) && holds(polygon, 17, side * 90));
            ck_assert(holds(polygon, -180, side * 70));
            ck_assert(!holds(polygon, 60, side * 69) && !holds(polygon, 0, side * -90));
        }
    }
}

START_TEST(an_edge_from_minus_180_to_180_goes_the_long_way) {
    const char *polygon = "POLYGON((-180 -90, 180 -90, 180 -60, -180 -60),"
                          "(170 -80, -170 -80, -170 -70, 170 -70))";
    ck_assert(holds(polygon, 0, -75) && holds(polygon, 33, -90) && holds(polygon, 180, -65));
    ck_assert(!holds(polygon, 0, -59) && !holds(polygon, 175, -75) && !holds(polygon, -175, -75));
}

START_TEST(overlapping_parts_are_a_union) {
    const char *polygon = "MULTIPOLYGON(((0 0, 10 0, 10 10, 0 10), (2 2, 8 2, 8 8, 2 8)),"
                          "((5 5, 15 5, 15 15, 5 15)))";
    ck_assert(holds(polygon, 9, 9) && holds(polygon, 6, 6) && holds(polygon, 1, 1));
    ck_assert(!holds(polygon, 3, 3) && !holds(polygon, 12, 2));
}

START_TEST(a_test_looks_at_few_of_100000_edges) {
    enum { VERTICES = 100000, TESTS = 1000 };
    struct rng rng = rng_seeded(5);
    struct point *ring = memory_new(VERTICES, sizeof *ring);
    struct buffer wkt = {0};
    buffer_append_text(&wkt, "POLYGON((");
    for (size_t at = 0; at < VERTICES; at++) {
        double angle = 2 * M_PI * (double)at / VERTICES;
        double reach = 5 + sin(40 * angle) + 0.01 * sin(3000 * angle);
        ring[at] = point_at(45 + reach * sin(angle), reach * cos(angle));
        wkt_add_position(&wkt, ring[at].lon, ring[at].lat);
    }
    buffer_append_text(&wkt, "))");
    struct geometry polygon;
    wkt_to_geometry(&polygon, buffer_slice(&wkt), LONG_EDGES_DEFAULT);
    buffer_free(&wkt);
    uint64_t work = 0;
    for (int round = 0; round < TESTS; round++) {
        EXPECT(polygon_contains(&polygon.shape, ring[rng_below(&rng, VERTICES)], &work), "border");
    }
    ck_assert_uint_lt(work / TESTS, 100);
    geometry_free(&polygon);
    free(ring);
}

SUITE("geometry", z_gives_back_the_coordinate_with_and_without_bmi2, z_is_the_standard_geohash,
      advance_finds_the_next_z_inside_a_rectangle,
      a_walk_finds_the_next_z_inside_any_of_many_rectangles,
      distance_is_right_from_a_centimetre_to_the_antipode,
      bounds_and_box_distances_never_lose_a_point,
      the_least_distance_to_a_box_can_lie_between_its_corners,
      the_flat_shortcut_is_exact_on_the_rim, a_ring_round_the_globe_encloses_the_closer_pole,
      an_edge_from_minus_180_to_180_goes_the_long_way, overlapping_parts_are_a_union,
      a_test_looks_at_few_of_100000_edges)
