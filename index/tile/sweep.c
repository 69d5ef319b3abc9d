/* A disc is stamped along each edge. On the sphere a disc covers one span of longitudes at each
 * latitude, which the haversine formula gives, so poles and longitude 180 are no special cases.
 *
 * Discs of radius r that lie s apart leave a notch of s * s / 8r between them. An edge is halved
 * until that is under half a cell, and a half that cannot reach the canvas is dropped. So a wide
 * corridor takes few discs, and an edge across a continent costs little at zoom 20. */
#include "index/tile/sweep.h"

enum { RUN_STEPS = 40, PIECE_STEPS = 80, DISC_STEPS = 60, ROW_STEPS = 40 };

/* In the units of point.h, as are all angles here. The longitude may run past 180. */
struct place {
    double lon;
    double lat;
};

struct sweep {
    struct area_search boxes; /* first, so that the visitor can find the rest */
    struct canvas *canvas;
    const struct shape *shape;
    struct bitmap *area;
    double radius;
    double radius_haversine;
    struct place middle;  /* of the canvas */
    double canvas_radius; /* about the middle */
    struct place last_disc;
    bool covers_canvas;
};

/* Of an angle from -180 to 180 degrees. */
static double haversine(double angle) {
    double sine = sphere_sine(fabs(angle) * (RADIANS_PER_UNIT / 2));
    return sine * sine;
}

static double angle_of_haversine(double value) {
    return value >= 1 ? LON_MAX : 2 * sphere_arcsine(sqrt(value)) / RADIANS_PER_UNIT;
}

static double cosine(double lat) {
    return sphere_sine(fmax(0, LAT_MAX - fabs(lat)) * RADIANS_PER_UNIT);
}

static double angle_between(struct place a, struct place b) {
    double lon_gap = remainder(a.lon - b.lon, (double)LON_TURN);
    return angle_of_haversine(haversine(a.lat - b.lat) +
                              cosine(a.lat) * cosine(b.lat) * haversine(lon_gap));
}

/* No less than the length of the edge between them. */
static double length_between(struct place a, struct place b) {
    double widest = a.lat * b.lat <= 0 ? 1 : cosine(fmin(fabs(a.lat), fabs(b.lat)));
    double width = (a.lon - b.lon) * widest;
    return sqrt(width * width + (a.lat - b.lat) * (a.lat - b.lat));
}

/* The smallest cell of the canvas within `reach` of that latitude. */
static double cell_angle_near(const struct canvas *canvas, double lat, double reach) {
    double farthest = fmax(canvas->row_lats[0], -canvas->row_lats[canvas->side]);
    return canvas->cell_lon * cosine(fmin(farthest, fabs(lat) + reach));
}

/* Sets the cells whose middles lie in the span, on any copy of the world. */
static void fill_span(struct sweep *sweep, int row, double lon, double half_width) {
    const struct canvas *canvas = sweep->canvas;
    for (int turn = -1; turn <= 1; turn++) {
        double centre = lon + (double)(turn * LON_TURN);
        double west = canvas_x(canvas, centre - half_width) + 0.5;
        double east = canvas_x(canvas, centre + half_width) + 0.5;
        if (east >= 1 && west < canvas->side) {
            int last = east < canvas->side ? (int)east - 1 : canvas->side - 1;
            bitmap_fill(sweep->area, (struct cell_rect){west > 0 ? (int)west : 0, last, row, row});
        }
    }
}

static void fill_disc(struct sweep *sweep, struct place centre) {
    struct canvas *canvas = sweep->canvas;
    double lon = sweep->middle.lon + remainder(centre.lon - sweep->middle.lon, (double)LON_TURN);
    double cos_centre = cosine(centre.lat);
    int first = canvas_row(canvas, centre.lat + sweep->radius, 0);
    int last = canvas_row(canvas, centre.lat - sweep->radius, first);
    canvas_spend(canvas, DISC_STEPS + ROW_STEPS * (uint64_t)(last - first));
    for (int row = first < 0 ? 0 : first; row <= last && row < canvas->side; row++) {
        double lat = (canvas->row_lats[row] + canvas->row_lats[row + 1]) / 2;
        double left = sweep->radius_haversine - haversine(lat - centre.lat);
        if (left > 0) {
            double scale = cos_centre * cosine(lat);
            fill_span(sweep, row, lon, left >= scale ? LON_MAX : angle_of_haversine(left / scale));
        }
    }
}

static void stamp(struct sweep *sweep, struct place centre) {
    double cell = cell_angle_near(sweep->canvas, centre.lat, sweep->radius);
    if (sweep->covers_canvas || length_between(centre, sweep->last_disc) < cell / 2) {
        return;
    }
    sweep->last_disc = centre;
    double distance = angle_between(centre, sweep->middle);
    if (distance + sweep->canvas_radius <= sweep->radius) {
        sweep->covers_canvas = true;
    } else if (distance - sweep->canvas_radius <= sweep->radius) {
        fill_disc(sweep, centre);
    }
}

/* Stamps what lies between the two ends. */
static void sweep_between(struct sweep *sweep, struct place from, struct place to) {
    struct place middle = {(from.lon + to.lon) / 2, (from.lat + to.lat) / 2};
    double half_length = length_between(from, to) / 2;
    double cell = cell_angle_near(sweep->canvas, middle.lat, sweep->radius + half_length);
    /* A disc of more than a hemisphere is bounded by a smaller circle. */
    double bend_radius = fmin(sweep->radius, LON_MAX - sweep->radius);
    if (sweep->covers_canvas || half_length * half_length <= cell * fmax(bend_radius, cell) ||
        !canvas_spend(sweep->canvas, PIECE_STEPS) ||
        angle_between(middle, sweep->middle) > sweep->radius + half_length + sweep->canvas_radius) {
        return;
    }
    sweep_between(sweep, from, middle);
    stamp(sweep, middle);
    sweep_between(sweep, middle, to);
}

static struct place place_of(struct vertex vertex) {
    return (struct place){(double)vertex.lon, fmax(-LAT_MAX, fmin(LAT_MAX, vertex.lat))};
}

static bool sweep_run(struct area_search *search, size_t leaf) {
    struct sweep *sweep = (struct sweep *)search;
    struct run run = shape_run(sweep->shape, leaf);
    if (run_is_lid(&run)) {
        return false;
    }
    struct place from = place_of(run_vertex(sweep->shape, &run, 0));
    stamp(sweep, from);
    bool is_speck = canvas_is_speck(sweep->canvas, box_tree_leaf(sweep->shape->tree, leaf));
    for (uint32_t at = 1; at <= run.edge_count && !is_speck; at++) {
        struct place to = place_of(run_vertex(sweep->shape, &run, at));
        sweep_between(sweep, from, to);
        stamp(sweep, to);
        from = to;
    }
    uint64_t steps = RUN_STEPS * (is_speck ? 1 : 1 + (uint64_t)run.edge_count);
    return !canvas_spend_on_input(sweep->canvas, steps) || sweep->covers_canvas;
}

bool sweep_add_radius(struct canvas *canvas, const struct shape *shape, struct bitmap *area) {
    double radius = fmin(LON_MAX, shape->radius_m / EARTH_RADIUS_M / RADIANS_PER_UNIT);
    struct place north_west = {canvas->west_lon, canvas->row_lats[0]};
    struct place south_east = {canvas->west_lon + canvas->side * canvas->cell_lon,
                               canvas->row_lats[canvas->side]};
    struct sweep sweep = {
        {.visit = sweep_run},
        canvas,
        shape,
        area,
        radius,
        haversine(radius),
        {(north_west.lon + south_east.lon) / 2, (north_west.lat + south_east.lat) / 2},
        length_between(north_west, south_east) / 2,
        .last_disc = {INFINITY, 0}};
    struct bounds buffered = tile_buffered_bounds(canvas->tile);
    struct bounds reach = bounds_of_grown_bbox(bounds_to_bbox(&buffered), shape->radius_m);
    for (size_t at = 0; at < reach.count; at++) {
        sweep.boxes.area = reach.boxes[at];
        box_tree_search_area(shape->tree, &sweep.boxes);
    }
    return sweep.covers_canvas;
}
