/* From GeoJSON as users write it to the places that it holds. */
#include "base/memory.h"
#include "index/geo/polygon.h"
#include "index/geo/shape_builder.h"
#include "proto/request/geometry.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/area_oracle.h"
#include "tests/unit/support/rng.h"

static void read_area(struct geometry *geometry, struct slice json, enum long_edges long_edges,
                      bool *has_warned) {
    struct warnings warnings = {0};
    struct error error;
    EXPECT(geometry_read(geometry, json, false, long_edges, &warnings, &error), "%s",
           error.message);
    EXPECT(shape_is_sound(geometry->shape.bytes), "%.*s", (int)json.size, json.data);
    *has_warned = warnings_exist(&warnings);
    warnings_free(&warnings);
}

static bool holds(const struct geometry *geometry, struct point point) {
    const struct shape *polygon = &geometry->shape;
    uint64_t work = 0;
    struct bounds bounds = bounds_of_bbox(shape_bbox(polygon->bytes));
    bool is_held = polygon_contains(polygon, point, &work);
    EXPECT(!is_held || bounds_contain(&bounds, point), "bounds");
    return is_held;
}

/* Places are [lon, lat], as in the rings. */
static const struct {
    const char *rings;
    enum long_edges long_edges;
    bool warns;
    double inside[2][2];
    double outside[2][2];
} CASES[] = {
    /* Islands on longitude 180, with one seam edge and with two. */
    {"[[179,-16],[179,-17],[180,-17],[-180,-16],[179,-16]]",
     LONG_EDGES_DEFAULT,
     true,
     {{179.5, -16.5}, {-180, -16.5}},
     {{0, -90}, {28, -29.5}}},
    {"[[-180,-16],[180,-16.1],[179,-16.5],[180,-17],[-180,-16]]",
     LONG_EDGES_SHORT,
     false,
     {{179.5, -16.5}, {180, -16.05}},
     {{0, -16.3}, {-179, -16.01}}},
    {"[[179,1],[180,1],[-180,1],[-179,1],[-179,2],[-180,2],[180,2],[179,2]]",
     LONG_EDGES_DEFAULT,
     true,
     {{179.5, 1.5}, {-179.5, 1.5}},
     {{0, 1.5}, {0, 1}}},
    /* Rings that need their seam edges: the world, whole or notched, bands and triangles. */
    {"[[-180,-90],[180,-90],[180,90],[-180,90],[-180,-90]]",
     LONG_EDGES_DEFAULT,
     false,
     {{0, 0}, {77, -90}},
     {{NAN}, {NAN}}},
    {"[[-180,-90],[180,-90],[180,0],[170,10],[180,20],[180,90],[-180,90]]",
     LONG_EDGES_DEFAULT,
     false,
     {{0, 0}, {-175, 10}},
     {{175, 10}, {179, 15}}},
    {"[[-180,10],[180,10],[180,20],[-180,20]]",
     LONG_EDGES_SHORT,
     false,
     {{0, 15}, {180, 15}},
     {{0, 21}, {0, 9}}},
    {"[[-180,10],[-60,10],[60,10],[180,10],[180,20],[180,20],[-180,20]]",
     LONG_EDGES_DEFAULT,
     false,
     {{0, 15}, {99, 20}},
     {{0, 90}, {0, 9}}},
    {"[[0,10],[360,10],[360,20],[0,20]]",
     LONG_EDGES_DEFAULT,
     false,
     {{-90, 15}, {90, 15}},
     {{0, 21}, {0, 9}}},
    {"[[-180,0],[180,0],[0,60]]",
     LONG_EDGES_DEFAULT,
     false,
     {{0, 30}, {170, 1}},
     {{0, 90}, {170, 30}}},
    {"[[-180,0],[180,0],[180,50]]",
     LONG_EDGES_DEFAULT,
     false,
     {{0, 20}, {170, 40}},
     {{0, 30}, {0, -1}}},
    /* Antarctica: closed through the pole, left open, and as a hole in a ring about the pole. */
    {"[[-180,-80],[-60,-70],[60,-65],[180,-80],[180,-90],[-180,-90]]",
     LONG_EDGES_DEFAULT,
     false,
     {{0, -90}, {60, -66}},
     {{0, -60}, {180, -79}}},
    {"[[-180,-84],[-150,-86],[-60,-70],[60,-65],[180,-84],[-180,-84]]",
     LONG_EDGES_DEFAULT,
     true,
     {{0, -90}, {60, -66}},
     {{0, -60}, {-150, -85}}},
    {"[[-180,-89.9],[60,-89.9],[-60,-89.9]],[[-180,-80],[-60,-70],[60,-65]]",
     LONG_EDGES_SHORT,
     false,
     {{0, -89}, {60, -66}},
     {{0, -60}, {0, -90}}},
    {"[[-180,70],[-60,70],[60,70],[180,70]]",
     LONG_EDGES_SHORT,
     false,
     {{0, 90}, {180, 75}},
     {{0, 69}, {0, -90}}},
    {"[[0,10],[120,10],[-120,10]],[[0,-10],[120,-10],[-120,-10]]",
     LONG_EDGES_SHORT,
     false,
     {{5, 0}, {180, -10}},
     {{0, 11}, {0, -11}}},
    /* Long edges. */
    {"[[-100,-60],[150,-60],[150,70],[-100,70]]",
     LONG_EDGES_DEFAULT,
     true,
     {{180, 0}, {-120, 0}},
     {{0, 0}, {149, 0}}},
    {"[[-100,-60],[150,-60],[150,70],[-100,70]]",
     LONG_EDGES_SHORT,
     false,
     {{180, 0}, {-120, 0}},
     {{0, 0}, {149, 0}}},
    {"[[-100,-60],[150,-60],[150,70],[-100,70]]",
     LONG_EDGES_STRAIGHT,
     false,
     {{0, 0}, {149, 0}},
     {{180, 0}, {-120, 0}}},
    {"[[-90,0],[90,0],[90,9],[-90,9]]",
     LONG_EDGES_DEFAULT,
     false,
     {{0, 5}, {90, 5}},
     {{180, 5}, {91, 5}}},
    /* Longitudes beyond 180. */
    {"[[93,-55],[220,-55],[220,-11],[93,-11]]",
     LONG_EDGES_DEFAULT,
     false,
     {{100, -20}, {-140, -20}},
     {{-139, -20}, {0, -20}}},
    {"[[-250,-60],[190,-60],[190,75],[-250,75]]",
     LONG_EDGES_DEFAULT,
     false,
     {{0, 0}, {150, 0}},
     {{0, 76}, {150, -61}}},
    {"[[-10,0],[200,0],[200,9],[-10,9]]",
     LONG_EDGES_DEFAULT,
     false,
     {{0, 5}, {-165, 5}},
     {{-90, 5}, {-11, 5}}},
    {"[[-10,0],[200,0],[200,9],[-10,9]]",
     LONG_EDGES_SHORT,
     false,
     {{-90, 5}, {-11, 5}},
     {{0, 5}, {-165, 5}}},
    {"[[350,0],[10,0],[10,9],[350,9]]",
     LONG_EDGES_DEFAULT,
     true,
     {{0, 5}, {-9, 5}},
     {{180, 5}, {11, 5}}},
    /* Holes that lie outside, or overlap; a ring without area. */
    {"[[0,0],[3,0],[3,3],[0,3]],[[4,4],[6,4],[6,6],[4,6]]",
     LONG_EDGES_DEFAULT,
     false,
     {{1, 1}, {3, 3}},
     {{5, 5}, {4, 5}}},
    {"[[0,0],[10,0],[10,10],[0,10]],[[2,2],[6,2],[6,6],[2,6]],[[4,4],[9,4],[9,9],[4,9]]",
     LONG_EDGES_DEFAULT,
     false,
     {{1, 1}, {2, 3}},
     {{5, 5}, {6, 5}}},
    {"[[7,7],[7,7],[7,7],[7,7]]", LONG_EDGES_DEFAULT, false, {{7, 7}, {7, 7}}, {{7, 6}, {8, 7}}},
};

START_TEST(rings_mean_what_their_authors_meant) {
    struct buffer json = {0};
    for (size_t at = 0; at < COUNT_OF(CASES); at++) {
        json.size = 0;
        buffer_printf(&json, "{\"type\":\"Polygon\",\"coordinates\":[%s]}", CASES[at].rings);
        bool has_warned;
        struct geometry polygon;
        read_area(&polygon, buffer_slice(&json), CASES[at].long_edges, &has_warned);
        EXPECT(has_warned == CASES[at].warns, "the warning of %s", CASES[at].rings);
        for (size_t which = 0; which < 4; which++) {
            const double *place =
                which < 2 ? CASES[at].inside[which] : CASES[at].outside[which - 2];
            EXPECT(isnan(place[0]) || holds(&polygon, point_at(place[1], place[0])) == (which < 2),
                   "[%g,%g] in %s", place[0], place[1], CASES[at].rings);
        }
        geometry_free(&polygon);
    }
    buffer_free(&json);
}

/* How a ring on the plane is written down. */
enum notation {
    NOTATION_WRAPPED,   /* with no long edge; longitude 180 is given either sign, or both in turn */
    NOTATION_UNWRAPPED, /* likewise, but with longitudes that run on */
    NOTATION_STRAIGHT,  /* with edges of any length */
    NOTATION_COUNT,
};

enum { GRID_DEGREES = 10 };

/* Corners lie on a coarse grid, so that rings often touch, fold and meet longitude 180. */
static void generate_ring(struct plane_ring *ring, struct rng *rng, int64_t west, int64_t width) {
    ring->count = 4 + rng_below(rng, 5);
    for (size_t at = 0; at < ring->count; at++) {
        ring->corners[at].lon =
            (west + rng_between(rng, 0, width)) * GRID_DEGREES * UNITS_PER_DEGREE;
        ring->corners[at].lat = rng_between(rng, -9, 9) * GRID_DEGREES * UNITS_PER_DEGREE;
    }
}

static void append_position(struct buffer *json, int64_t lon, int64_t lat) {
    buffer_printf(json, "%s[%d,%d]", json->data[json->size - 1] == '[' ? "" : ",",
                  (int)(lon / UNITS_PER_DEGREE), (int)(lat / UNITS_PER_DEGREE));
}

static void append_ring(struct buffer *json, const struct plane_ring *ring, enum notation notation,
                        struct rng *rng) {
    buffer_append_byte(json, '[');
    for (size_t at = 0; at < ring->count; at++) {
        int64_t lon = ring->corners[at].lon;
        int64_t lat = ring->corners[at].lat;
        lon = notation == NOTATION_WRAPPED ? point_on_globe(0, lon).lon : lon;
        /* A ring that runs along the meridian could be a band too; the cases above cover those. */
        bool is_lone =
            llabs(lon) == LON_MAX &&
            ring->corners[at].lon != ring->corners[(at + 1) % ring->count].lon &&
            ring->corners[at].lon != ring->corners[(at + ring->count - 1) % ring->count].lon;
        if (notation == NOTATION_WRAPPED && is_lone) {
            append_position(json, rng_below(rng, 2) ? lon : -lon, lat);
            lon = rng_below(rng, 2) ? lon : -lon;
        }
        append_position(json, lon, lat);
    }
    buffer_append_byte(json, ']');
}

static void generate_area(struct plane_area *area, struct buffer *json, enum notation notation,
                          struct rng *rng) {
    int64_t width =
        notation == NOTATION_STRAIGHT ? rng_between(rng, 1, 80) : rng_between(rng, 1, 17);
    int64_t west = rng_between(rng, -50, 40);
    area->count = 1 + rng_below(rng, AREA_MAX_RINGS);
    buffer_set(json, SLICE("{\"type\":\"MultiPolygon\",\"coordinates\":[["));
    for (size_t at = 0; at < area->count; at++) {
        area->is_hole[at] = at > 0 && rng_below(rng, 3) > 0;
        generate_ring(&area->rings[at], rng, west + rng_between(rng, -3, 3), width);
        buffer_append_text(json, at == 0 ? "" : area->is_hole[at] ? "," : "],[");
        append_ring(json, &area->rings[at], notation, rng);
    }
    buffer_append_text(json, "]]}");
}

/* On or next to the half grid, where the borders are. */
static struct point place_near(const struct plane_area *area, struct rng *rng) {
    const struct plane_ring *ring = &area->rings[rng_below(rng, area->count)];
    const int64_t step = GRID_DEGREES * UNITS_PER_DEGREE / 2;
    int64_t lon = ring->corners[0].lon + rng_between(rng, -12, 12) * step +
                  rng_between(rng, -1, 1) * rng_below(rng, 2);
    return point_on_globe(rng_between(rng, -18, 18) * step, lon);
}

START_TEST(untidy_areas_agree_with_brute_force) {
    struct rng rng = rng_seeded(12);
    struct buffer json = {0};
    int inside_count = 0;
    for (int round = 0; round < 1500; round++) {
        enum notation notation = (enum notation)(round % NOTATION_COUNT);
        struct plane_area area;
        generate_area(&area, &json, notation, &rng);
        bool has_warned;
        struct geometry polygon;
        read_area(&polygon, buffer_slice(&json),
                  notation == NOTATION_STRAIGHT ? LONG_EDGES_STRAIGHT : LONG_EDGES_DEFAULT,
                  &has_warned);
        EXPECT(!has_warned || notation == NOTATION_WRAPPED, "%s", buffer_text(&json));
        for (int test = 0; test < 60; test++) {
            struct point point = place_near(&area, &rng);
            bool is_inside = oracle_area_holds(&area, point);
            inside_count += is_inside;
            EXPECT(holds(&polygon, point) == is_inside, "%d,%d in %s", point.lon, point.lat,
                   buffer_text(&json));
            struct point corner = place_near(&area, &rng);
            struct box box = box_union((struct box){point.lon, point.lat, point.lon, point.lat},
                                       (struct box){corner.lon, point.lat, corner.lon, point.lat});
            EXPECT(polygon_relation(&polygon.shape, box, &(uint64_t){0}) !=
                       (is_inside ? RELATION_OUTSIDE : RELATION_INSIDE),
                   "box at %d,%d in %s", point.lon, point.lat, buffer_text(&json));
        }
        geometry_free(&polygon);
    }
    ck_assert_int_gt(inside_count, 10000);
    buffer_free(&json);
}

START_TEST(a_box_may_run_past_180) {
    struct rng rng = rng_seeded(13);
    struct buffer text = {0};
    for (int round = 0; round < 2000; round++) {
        int64_t west = rng_between(&rng, -70, 70) * GRID_DEGREES;
        int64_t east = west + rng_between(&rng, 0, 45) * GRID_DEGREES;
        text.size = 0;
        buffer_printf(&text, "%d,0,%d,10", (int)west, (int)east);
        struct bounds bbox;
        struct error error;
        EXPECT(geometry_read_bbox(buffer_slice(&text), &bbox, &error), "%s", error.message);
        for (int lon = -180; lon <= 180; lon += 5) {
            bool is_inside = ((lon - west) % 360 + 360) % 360 <= east - west;
            EXPECT(bounds_contain(&bbox, point_at(5, lon)) == is_inside, "%d in %s", lon,
                   buffer_text(&text));
        }
    }
    buffer_free(&text);
}

START_TEST(a_spiral_cannot_multiply_its_edges_without_bound) {
    struct buffer json = {0};
    buffer_append_text(&json, "{\"type\":\"Polygon\",\"coordinates\":[[");
    for (int at = 0; at < 6000; at++) {
        append_position(&json, (int64_t)(at % 3 * 120 - 120) * UNITS_PER_DEGREE, 0);
    }
    buffer_append_text(&json, "]]}");
    struct error error;
    ck_assert(!geometry_read(&(struct geometry){0}, buffer_slice(&json), false, LONG_EDGES_SHORT,
                             &(struct warnings){0}, &error));
    ck_assert_int_eq(error.code, ERROR_TOO_LARGE);
    buffer_free(&json);
}

SUITE("areas", rings_mean_what_their_authors_meant, untidy_areas_agree_with_brute_force,
      a_box_may_run_past_180, a_spiral_cannot_multiply_its_edges_without_bound)
