/* Distances to edges and lines, and corridors round them, against dense sampling. */
#include "index/geo/corridor.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/line_oracle.h"
#include "tests/unit/support/rng.h"
#include "tests/unit/support/wkt.h"

#define CENTIMETRE 0.01

static struct point any_point(struct rng *rng) {
    return rng_point(rng, rng_below(rng, DISTRIBUTION_COUNT));
}

static int64_t any_step(struct rng *rng, double most) {
    int64_t size = rng_below(rng, 8) == 0 ? 0 : (int64_t)rng_magnitude(rng, 1, most);
    return rng_below(rng, 2) ? size : -size;
}

static struct plane_edge edge_from(struct rng *rng, int64_t lat, int64_t lon, double most) {
    return (struct plane_edge){lat, lon, point_on_globe(lat + any_step(rng, most), 0).lat,
                               lon + any_step(rng, most)};
}

static struct edge edge_of(struct plane_edge edge) {
    return edge_between((struct vertex){edge.from_lon, (int32_t)edge.from_lat},
                        (struct vertex){edge.to_lon, (int32_t)edge.to_lat});
}

static struct point point_near(struct rng *rng, struct plane_edge edge, double most) {
    int64_t part = rng_between(rng, 0, 1000);
    return point_on_globe(
        edge.from_lat + (edge.to_lat - edge.from_lat) * part / 1000 + any_step(rng, most),
        edge.from_lon + (edge.to_lon - edge.from_lon) * part / 1000 + any_step(rng, most));
}

static struct edge_place closest_on(struct plane_edge plane, struct point point, uint64_t *work) {
    struct edge edge = edge_of(plane);
    struct sphere_origin centre = sphere_origin(point);
    struct edge_place place = edge_closest(&edge, &centre, INFINITY, work);
    place.share = plane.to_lon < plane.from_lon ? 1 - place.share : place.share;
    return place;
}

START_TEST(the_distance_to_an_edge_is_right_from_a_centimetre_to_the_antipode) {
    struct rng rng = rng_seeded(1);
    for (int round = 0; round < 4000; round++) {
        struct point start = any_point(&rng);
        struct plane_edge edge = edge_from(&rng, start.lat, start.lon, 2.0 * LON_TURN);
        if (round % 4 == 0) {
            edge.to_lon = start.lon + rng_between(&rng, -2 * LON_TURN, 2 * LON_TURN);
        }
        struct point point = round % 3 ? point_near(&rng, edge, LAT_MAX) : any_point(&rng);
        point = round % 5 ? point : antipode_of(point);
        struct edge_place place = closest_on(edge, point, &(uint64_t){0});
        double expected_m = oracle_metres_to_edge(edge, point);
        EXPECT(fabs(place.distance_m - expected_m) <= EDGE_TOLERANCE_M &&
                   fabs(oracle_metres_to_share(edge, place.share, point) - expected_m) <=
                       EDGE_TOLERANCE_M,
               "round %d: %.4f m, not %.4f", round, place.distance_m, expected_m);
    }
}

START_TEST(a_point_on_an_edge_is_at_no_distance) {
    struct rng rng = rng_seeded(2);
    for (int round = 0; round < 2000; round++) {
        struct point point = point_on_globe(any_point(&rng).lat / 2, any_point(&rng).lon);
        int64_t rise = any_step(&rng, LAT_MAX / 8.0);
        int64_t width = any_step(&rng, LON_MAX);
        struct plane_edge edge = {point.lat - rise, point.lon - width, point.lat + 3 * rise,
                                  point.lon + 3 * width};
        EXPECT(closest_on(edge, point, &(uint64_t){0}).distance_m == 0, "round %d", round);
    }
}

START_TEST(an_edge_that_is_equally_far_all_along_takes_bounded_work) {
    const struct plane_edge parallel = {600000000, -LON_MAX, 600000000, LON_MAX};
    const struct plane_edge meridian = {-LAT_MAX, 0, LAT_MAX, 0};
    uint64_t work = 0;
    ck_assert_double_eq_tol(closest_on(parallel, point_at(90, 0), &work).distance_m,
                            EARTH_RADIUS_M * M_PI / 6, CENTIMETRE);
    ck_assert_double_eq_tol(closest_on(meridian, point_at(0, 90), &work).distance_m,
                            EARTH_RADIUS_M * M_PI / 2, CENTIMETRE);
    ck_assert_uint_lt(work, 100000);
}

START_TEST(the_length_of_an_edge_is_right) {
    struct rng rng = rng_seeded(3);
    for (int round = 0; round < 300; round++) {
        struct point start = any_point(&rng);
        struct plane_edge plane = edge_from(&rng, start.lat, start.lon, (double)LON_TURN);
        plane.to_lon = start.lon + (round % 2 ? llabs(plane.to_lon - start.lon) : LON_MAX);
        struct edge edge = edge_of(plane);
        double share = rng_below(&rng, 11) / 10.0;
        EXPECT(fabs(edge_length_m(&edge, share) - oracle_length_m(plane, share)) < CENTIMETRE,
               "round %d: %.4f m, not %.4f", round, edge_length_m(&edge, share),
               oracle_length_m(plane, share));
    }
}

enum { ROUTE_EDGES = 20 };

struct route {
    struct plane_edge edges[ROUTE_EDGES];
    double step; /* the most that an edge spans, in units */
    struct geometry geometry;
};

static void draw_route(struct route *route, struct rng *rng) {
    route->step = rng_magnitude(rng, 100, LON_MAX);
    struct point start = any_point(rng);
    struct plane_edge edge = {.to_lat = start.lat, .to_lon = start.lon};
    struct buffer wkt = {0};
    buffer_append_text(&wkt, "LINESTRING(");
    wkt_add_position(&wkt, start.lon, start.lat);
    for (size_t at = 0; at < ROUTE_EDGES; at++) {
        edge = route->edges[at] = edge_from(rng, edge.to_lat, edge.to_lon, route->step);
        wkt_add_position(&wkt, edge.to_lon, edge.to_lat);
    }
    buffer_append_byte(&wkt, ')');
    wkt_to_geometry(&route->geometry, buffer_slice(&wkt), LONG_EDGES_STRAIGHT);
    buffer_free(&wkt);
}

static struct point point_beside(struct rng *rng, const struct route *route) {
    return point_near(rng, route->edges[rng_below(rng, ROUTE_EDGES)], route->step);
}

START_TEST(a_line_is_as_close_as_its_closest_edge) {
    struct rng rng = rng_seeded(4);
    for (int round = 0; round < 200; round++) {
        struct route route;
        draw_route(&route, &rng);
        struct point point = round % 8 ? point_beside(&rng, &route) : any_point(&rng);
        double expected_m = INFINITY;
        for (size_t at = 0; at < ROUTE_EDGES; at++) {
            expected_m = fmin(expected_m, oracle_metres_to_edge(route.edges[at], point));
        }
        struct corridor wide = {&route.geometry.shape, geometry_line(&route.geometry),
                                .radius_m = round % 2 ? expected_m + CENTIMETRE : 3e7};
        struct corridor narrow = {&route.geometry.shape, geometry_line(&route.geometry),
                                  .radius_m = fmax(expected_m - CENTIMETRE, 0)};
        corridor_restart(&wide, NULL);
        corridor_restart(&narrow, NULL);
        EXPECT(fabs(corridor_locate(&wide, point).distance_m - expected_m) <= EDGE_TOLERANCE_M,
               "round %d", round);
        EXPECT(expected_m < CENTIMETRE || !corridor_contains(&narrow, point), "round %d", round);
        geometry_free(&route.geometry);
    }
}

static struct box box_round(struct rng *rng, struct point point, double most) {
    int64_t west = point.lon - llabs(any_step(rng, most));
    int64_t east = point.lon + llabs(any_step(rng, most));
    return (struct box){west < -LON_MAX ? -LON_MAX : (int32_t)west,
                        point_on_globe(point.lat - llabs(any_step(rng, most)), 0).lat,
                        east > LON_MAX ? LON_MAX : (int32_t)east,
                        point_on_globe(point.lat + llabs(any_step(rng, most)), 0).lat};
}

START_TEST(bounds_and_relations_of_a_corridor_agree_with_its_points) {
    struct rng rng = rng_seeded(5);
    unsigned seen[RELATION_INSIDE + 1] = {0};
    for (int round = 0; round < 300; round++) {
        struct route route;
        draw_route(&route, &rng);
        double radius_m = rng_magnitude(&rng, 0.01, route.step / 50);
        struct corridor corridor = {&route.geometry.shape, geometry_line(&route.geometry),
                                    round % 3 ? 0 : radius_m / 3, .radius_m = radius_m};
        struct bounds bounds = corridor_bounds(&corridor);
        for (int trial = 0; trial < 50; trial++) {
            struct point point = point_beside(&rng, &route);
            corridor_restart(&corridor, NULL);
            bool is_in = corridor_contains(&corridor, point);
            if (is_in && trial % 2) {
                double along_m = corridor_locate(&corridor, point).along_m;
                corridor_focus(&corridor, along_m, along_m);
            }
            enum relation relation =
                corridor_relation(&corridor, box_round(&rng, point, route.step));
            seen[relation]++;
            EXPECT(relation != (is_in ? RELATION_OUTSIDE : RELATION_INSIDE), "round %d", round);
            EXPECT(!is_in || bounds_contain(&bounds, point), "round %d", round);
        }
        geometry_free(&route.geometry);
    }
    ck_assert(seen[RELATION_OUTSIDE] > 500 && seen[RELATION_INSIDE] > 500);
}

SUITE("lines", the_distance_to_an_edge_is_right_from_a_centimetre_to_the_antipode,
      a_point_on_an_edge_is_at_no_distance,
      an_edge_that_is_equally_far_all_along_takes_bounded_work, the_length_of_an_edge_is_right,
      a_line_is_as_close_as_its_closest_edge,
      bounds_and_relations_of_a_corridor_agree_with_its_points)
