#include "tests/unit/support/shape_oracle.h"

#include <stdlib.h>

__extension__ typedef __int128 product;

struct drawing {
    struct plane_shape *shape;
    struct rng *rng;
    struct point centre;
    int64_t step;
};

/* Vertices lie on a grid, so that shapes often touch. They stay off the poles, where one place has
 * many longitudes. */
static struct plane_ring draw_path(const struct drawing *drawing, size_t count, bool is_closed) {
    struct plane_shape *shape = drawing->shape;
    struct plane_ring path = {.count = count};
    buffer_append_byte(&shape->wkt, '(');
    for (size_t at = 0; at < count; at++) {
        int64_t lat = drawing->centre.lat + rng_between(drawing->rng, -4, 4) * drawing->step;
        path.corners[at].lat = llabs(lat) < LAT_MAX ? lat : (lat < 0 ? 1 - LAT_MAX : LAT_MAX - 1);
        path.corners[at].lon =
            drawing->centre.lon + rng_between(drawing->rng, -4, 4) * drawing->step;
        wkt_add_position(&shape->wkt, path.corners[at].lon, path.corners[at].lat);
    }
    buffer_append_byte(&shape->wkt, ')');
    for (size_t at = 0; at + !is_closed < count; at++) {
        size_t next = (at + 1) % count;
        shape->edges[shape->edge_count++] =
            (struct plane_edge){path.corners[at].lat, path.corners[at].lon, path.corners[next].lat,
                                path.corners[next].lon};
    }
    return path;
}

static void draw_polygon(const struct drawing *drawing) {
    struct plane_shape *shape = drawing->shape;
    buffer_append_text(&shape->wkt, "POLYGON(");
    for (size_t ring = 0, count = 1 + (rng_below(drawing->rng, 3) == 0); ring < count; ring++) {
        buffer_append_text(&shape->wkt, ring > 0 ? "," : "");
        shape->area.is_hole[shape->area.count] = ring > 0;
        shape->area.rings[shape->area.count++] =
            draw_path(drawing, 4 + rng_below(drawing->rng, 7), true);
    }
    buffer_append_byte(&shape->wkt, ')');
}

void plane_shape_draw(struct plane_shape *shape, struct rng *rng, struct point centre,
                      int64_t step) {
    *shape = (struct plane_shape){0};
    struct drawing drawing = {shape, rng, centre, step};
    buffer_append_text(&shape->wkt, "GEOMETRYCOLLECTION(");
    for (size_t part = 0, count = 1 + (rng_below(rng, 4) == 0); part < count; part++) {
        buffer_append_text(&shape->wkt, part > 0 ? "," : "");
        uint32_t kind = rng_below(rng, 4);
        if (kind < 2) {
            draw_polygon(&drawing);
        } else {
            buffer_append_text(&shape->wkt, kind == 2 ? "LINESTRING" : "POINT");
            draw_path(&drawing, kind == 2 ? 2 + rng_below(rng, 10) : 1, kind != 2);
        }
    }
    buffer_append_byte(&shape->wkt, ')');
    wkt_to_geometry(&shape->geometry, buffer_slice(&shape->wkt), LONG_EDGES_STRAIGHT);
}

void plane_shape_grow(struct plane_shape *shape, double radius_m) {
    struct buffer *bytes = &shape->geometry.bytes;
    shape->radius_m = round(radius_m * 1000) / 1000;
    shape_set_radius(bytes->data, bytes->size, shape->radius_m);
    shape_view(buffer_slice(bytes), &shape->geometry.shape);
}

void plane_shape_free(struct plane_shape *shape) {
    buffer_free(&shape->wkt);
    geometry_free(&shape->geometry);
}

double oracle_metres_to_shape(const struct plane_shape *shape, struct point point) {
    double least_m = oracle_area_holds(&shape->area, point) ? 0 : INFINITY;
    for (size_t at = 0; at < shape->edge_count && least_m > 0; at++) {
        least_m = fmin(least_m, oracle_metres_to_edge(shape->edges[at], point));
    }
    return least_m;
}

/* Solves for the shares of both edges at which they meet, as fractions. */
static bool edges_meet(struct plane_edge a, struct plane_edge b, int64_t shift) {
    product ax = a.to_lon - a.from_lon;
    product ay = a.to_lat - a.from_lat;
    product bx = b.to_lon - b.from_lon;
    product by = b.to_lat - b.from_lat;
    product dx = b.from_lon + shift - a.from_lon;
    product dy = b.from_lat - a.from_lat;
    product whole = ax * by - ay * bx;
    product along_a = (dx * by - dy * bx) * (whole < 0 ? -1 : 1);
    product along_b = (dx * ay - dy * ax) * (whole < 0 ? -1 : 1);
    whole = whole < 0 ? -whole : whole;
    if (whole != 0) {
        return along_a >= 0 && along_a <= whole && along_b >= 0 && along_b <= whole;
    }
    /* On one line, they meet if their middles are close enough on each axis. */
    return along_a == 0 && along_b == 0 &&
           llabs((int64_t)(2 * dx + bx - ax)) <= llabs((int64_t)ax) + llabs((int64_t)bx) &&
           llabs((int64_t)(2 * dy + by - ay)) <= llabs((int64_t)ay) + llabs((int64_t)by);
}

static bool has_vertex_in(const struct plane_shape *shape, const struct plane_area *area) {
    for (size_t at = 0; at < shape->edge_count; at++) {
        if (oracle_area_holds(
                area, point_on_globe(shape->edges[at].from_lat, shape->edges[at].from_lon))) {
            return true;
        }
    }
    return false;
}

bool oracle_shapes_meet(const struct plane_shape *a, const struct plane_shape *b) {
    for (size_t at = 0; at < a->edge_count * b->edge_count; at++) {
        for (int64_t shift = -LON_TURN; shift <= LON_TURN; shift += LON_TURN) {
            if (edges_meet(a->edges[at / b->edge_count], b->edges[at % b->edge_count], shift)) {
                return true;
            }
        }
    }
    return has_vertex_in(a, &b->area) || has_vertex_in(b, &a->area);
}
