/* The geometry of shapes against brute force. */
#include "base/memory.h"
#include "index/geo/meeting.h"
#include "index/geo/shape_builder.h"
#include "proto/geometry/writer.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/shape_oracle.h"

#define CENTIMETRE 0.01

static struct point any_point(struct rng *rng) {
    return rng_point(rng, rng_below(rng, DISTRIBUTION_COUNT));
}

static int64_t any_step(struct rng *rng) {
    return 2 * (int64_t)rng_magnitude(rng, 5, 10.0 * UNITS_PER_DEGREE);
}

/* On the half grid, where the borders are. */
static struct point point_near(struct rng *rng, struct point centre, int64_t step) {
    return point_on_globe(centre.lat + rng_between(rng, -12, 12) * step / 2,
                          centre.lon + rng_between(rng, -12, 12) * step / 2);
}

/* Returns whether the shape holds the point. */
static bool compare_distance(struct plane_shape *plane, struct point point) {
    const struct shape *shape = &plane->geometry.shape;
    const char *wkt = buffer_text(&plane->wkt);
    struct sphere_origin centre = sphere_origin(point);
    double beyond_m = oracle_metres_to_shape(plane, point) - plane->radius_m;
    double distance_m = shape_distance_m(shape, &centre, INFINITY, NULL);
    EXPECT(fabs(distance_m - fmax(beyond_m, 0)) < CENTIMETRE, "%d %d is %.3f m, not %.3f, from %s",
           point.lon, point.lat, distance_m, beyond_m, wkt);
    bool is_held = shape_contains(shape, &centre, NULL);
    struct bounds bounds = bounds_of_bbox(shape_bbox(shape->bytes));
    /* The two differ on a hole that lies outside its polygon. */
    bool is_plain_area = shape_is_only(shape, SHAPE_HAS_AREA) && plane->radius_m == 0;
    EXPECT(is_held == (is_plain_area ? oracle_area_holds(&plane->area, point) : distance_m == 0),
           "containment in %s", wkt);
    EXPECT(!is_held || bounds_contain(&bounds, point), "the bbox of %s", wkt);
    struct point closest = shape_closest_point(shape, &centre, distance_m);
    EXPECT(fabs(oracle_metres(point, closest) - distance_m) < 2 * CENTIMETRE &&
               oracle_metres_to_shape(plane, closest) < plane->radius_m + 2 * CENTIMETRE,
           "the closest point to %d %d of %s, radius %g", point.lon, point.lat, wkt,
           plane->radius_m);
    return is_held;
}

START_TEST(distances_and_closest_points_agree_with_dense_sampling) {
    struct rng rng = rng_seeded(1);
    int held_count = 0;
    for (int round = 0; round < 250; round++) {
        struct point centre = any_point(&rng);
        int64_t step = any_step(&rng);
        struct plane_shape plane;
        plane_shape_draw(&plane, &rng, centre, step);
        plane_shape_grow(&plane, round % 2 ? 0 : rng_magnitude(&rng, 0.01, (double)step / 20));
        for (int trial = 0; trial < 6; trial++) {
            held_count += compare_distance(&plane, trial == 0   ? any_point(&rng)
                                                   : trial == 1 ? antipode_of(centre)
                                                                : point_near(&rng, centre, step));
        }
        plane_shape_free(&plane);
    }
    ck_assert_int_gt(held_count, 50);
}

START_TEST(shapes_meet_where_brute_force_finds_a_shared_point) {
    struct rng rng = rng_seeded(2);
    int counts[2] = {0};
    for (int round = 0; round < 6000; round++) {
        struct point centre = any_point(&rng);
        int64_t step = any_step(&rng);
        struct plane_shape a;
        struct plane_shape b;
        plane_shape_draw(&a, &rng, centre, step);
        plane_shape_draw(&b, &rng, point_near(&rng, centre, step), round % 3 ? step : step / 8 + 1);
        bool do_meet = oracle_shapes_meet(&a, &b);
        counts[do_meet]++;
        EXPECT(shapes_meet(&a.geometry.shape, &b.geometry.shape, 0, NULL) == do_meet &&
                   shapes_meet(&b.geometry.shape, &a.geometry.shape, 0, NULL) == do_meet,
               "%s and %s", buffer_text(&a.wkt), buffer_text(&b.wkt));
        plane_shape_free(&a);
        plane_shape_free(&b);
    }
    ck_assert(counts[false] > 1000 && counts[true] > 1000);
}

/* Samples along the edges of `a`. The true gap is at most that, and less by at most *slack_m. */
static double sampled_gap_m(const struct plane_shape *a, const struct plane_shape *b,
                            double *slack_m) {
    enum { SAMPLES = 6 };
    double gap_m = INFINITY;
    *slack_m = 0;
    for (size_t at = 0; at < a->edge_count; at++) {
        struct plane_edge edge = a->edges[at];
        int64_t rise = edge.to_lat - edge.from_lat;
        int64_t width = edge.to_lon - edge.from_lon;
        for (int sample = 0; sample <= SAMPLES; sample++) {
            struct point point = point_on_globe(edge.from_lat + rise * sample / SAMPLES,
                                                edge.from_lon + width * sample / SAMPLES);
            gap_m = fmin(gap_m, oracle_metres_to_shape(b, point));
        }
        *slack_m = fmax(*slack_m, hypot((double)rise, (double)width) * 0.0112 / SAMPLES / 2);
    }
    return gap_m;
}

START_TEST(shapes_come_as_close_as_their_samples) {
    struct rng rng = rng_seeded(3);
    int apart_count = 0;
    for (int round = 0; round < 80; round++) {
        struct point centre = any_point(&rng);
        int64_t step = any_step(&rng);
        struct plane_shape a;
        struct plane_shape b;
        plane_shape_draw(&a, &rng, centre, step);
        plane_shape_draw(&b, &rng, point_near(&rng, centre, 3 * step), step);
        if (!oracle_shapes_meet(&a, &b)) {
            double slack_m;
            double gap_m = sampled_gap_m(&a, &b, &slack_m);
            double less_m = gap_m - slack_m - 3 * CENTIMETRE;
            apart_count += less_m > 0;
            EXPECT(
                shapes_meet(&a.geometry.shape, &b.geometry.shape, gap_m + 3 * CENTIMETRE, NULL) &&
                    (less_m <= 0 ||
                     !shapes_meet(&b.geometry.shape, &a.geometry.shape, less_m, NULL)),
                "%s and %s, %.3f m apart", buffer_text(&a.wkt), buffer_text(&b.wkt), gap_m);
        }
        plane_shape_free(&a);
        plane_shape_free(&b);
    }
    ck_assert_int_gt(apart_count, 30);
}

START_TEST(a_line_that_ends_near_its_start_encloses_nothing) {
    struct geometry line;
    wkt_to_geometry(&line, SLICE("LINESTRING(0 0, 2 0, 2 2, 0 2)"), LONG_EDGES_DEFAULT);
    struct sphere_origin middle = sphere_origin(point_at(1, 1));
    struct sphere_origin in_gap = sphere_origin(point_at(1, 0));
    ck_assert(shape_distance_m(&line.shape, &middle, INFINITY, NULL) > 111000);
    ck_assert(shape_distance_m(&line.shape, &in_gap, INFINITY, NULL) > 111000);
    geometry_free(&line);
}

START_TEST(geometry_comes_back_as_it_was_given) {
    static const char *const CASES[][2] = {
        {"POINT (1.0000001 -2)", "{\"type\":\"Point\",\"coordinates\":[1.0000001,-2]}"},
        {"LINESTRING Z (170 0 5.5,190 1 6)",
         "{\"type\":\"LineString\",\"coordinates\":[[170,0,5.5],[190,1,6]]}"},
        {"POLYGON ((0 0,0 1,0 1,1 0))",
         "{\"type\":\"Polygon\",\"coordinates\":[[[0,0],[0,1],[0,1],[1,0]]]}"},
        {"MULTIPOINT ((1 2),(3 4))", "{\"type\":\"MultiPoint\",\"coordinates\":[[1,2],[3,4]]}"},
        {"MULTILINESTRING ((0 0,1 1),(2 2,3 3))",
         "{\"type\":\"MultiLineString\",\"coordinates\":[[[0,0],[1,1]],[[2,2],[3,3]]]}"},
        {"GEOMETRYCOLLECTION (POINT EMPTY,MULTIPOLYGON (((0 0,1 0,1 1,0 0))))",
         "{\"type\":\"GeometryCollection\",\"geometries\":[{\"type\":\"Point\",\"coordinates\":[]},"
         "{\"type\":\"MultiPolygon\",\"coordinates\":[[[[0,0],[1,0],[1,1],[0,0]]]]}]}"},
    };
    struct buffer text = {0};
    for (size_t at = 0; at < 2 * COUNT_OF(CASES); at++) {
        const char *const *forms = CASES[at / 2];
        struct geometry geometry;
        struct error error;
        EXPECT(geometry_read(&geometry, slice_of(forms[at % 2]), at % 2 == 0, LONG_EDGES_SHORT,
                             &(struct warnings){0}, &error),
               "%s", error.message);
        ck_assert(shape_is_sound(geometry.shape.bytes));
        text.size = 0;
        wkt_append(&text, &geometry.shape);
        expect_text(buffer_slice(&text), forms[0]);
        text.size = 0;
        geojson_append(&text, &geometry.shape);
        expect_text(buffer_slice(&text), forms[1]);
        geometry_free(&geometry);
    }
    buffer_free(&text);
}

SUITE("shapes", distances_and_closest_points_agree_with_dense_sampling,
      shapes_meet_where_brute_force_finds_a_shared_point, shapes_come_as_close_as_their_samples,
      a_line_that_ends_near_its_start_encloses_nothing, geometry_comes_back_as_it_was_given)
