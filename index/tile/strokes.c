/* An edge is clipped in degrees, where it is straight (Liang-Barsky). In Mercator it is a curve, so
 * it is then halved until its pieces are straight enough. */
#include "index/tile/strokes.h"

enum { RUN_STEPS = 40, EDGE_STEPS = 60, VERTEX_STEPS = 60 };

/* So high a piece may bend one way and then the other, with its middle on the straight line. */
enum { PIECE_MOST_HEIGHT = 256 };

/* Of one shape, before it is simplified: 64 MiB. An edge can turn into a hundred pieces. */
enum { MOST_VERTICES = 8 * 1024 * 1024 };

struct stroke_walk {
    struct area_search boxes; /* first, so that the visitor can find the rest */
    struct canvas *canvas;
    const struct shape *shape;
    const struct canvas_copy *copy;
    struct box tile_box;
    struct paths *lines;
    struct paths *points;
    uint32_t part; /* of the last line; 0 for none */
};

/* x and y are in tile units. */
struct projected {
    double x;
    double y;
    double lat;
};

/* The shares of an edge that are left of it; nothing if from > to. */
struct interval {
    double from;
    double to;
};

static struct interval clip(struct interval shares, double start, double end, double least,
                            double most) {
    if (start == end) {
        return start >= least && start <= most ? shares : (struct interval){1, 0};
    }
    double at_least = (least - start) / (end - start);
    double at_most = (most - start) / (end - start);
    return (struct interval){fmax(shares.from, fmin(at_least, at_most)),
                             fmin(shares.to, fmax(at_least, at_most))};
}

static struct projected project(const struct stroke_walk *walk, struct vertex from,
                                struct vertex to, double share) {
    double lon = (double)from.lon + (double)(to.lon - from.lon) * share + walk->copy->lon_shift;
    double lat = from.lat + ((double)to.lat - from.lat) * share;
    struct tile tile = walk->canvas->tile;
    return (struct projected){tile_x_of_lon(tile, lon), tile_y_of_lat(tile, lat), lat};
}

static int32_t round_into_buffer(double coordinate) {
    return (int32_t)lrint(fmax(-TILE_BUFFER, fmin(TILE_EXTENT + TILE_BUFFER, coordinate)));
}

static struct tile_point rounded(struct projected place) {
    return (struct tile_point){round_into_buffer(place.x), round_into_buffer(place.y)};
}

static bool ends_at(const struct paths *paths, struct tile_point point) {
    return paths->point_count > 0 && tile_point_equal(paths->points[paths->point_count - 1], point);
}

static void end_line(struct paths *lines) {
    if (lines->count > 0 && lines->items[lines->count - 1].count == 1) {
        struct tile_point point = lines->points[lines->point_count - 1];
        point.x += point.x < TILE_EXTENT / 2 ? 1 : -1;
        paths_add(lines, point);
    }
}

static void curve_to(struct stroke_walk *walk, struct projected from, struct projected to) {
    double height = fabs(to.y - from.y);
    if (height > 2 && from.x != to.x) {
        double lat = (from.lat + to.lat) / 2;
        struct projected middle = {(from.x + to.x) / 2, tile_y_of_lat(walk->canvas->tile, lat),
                                   lat};
        double bend = fabs(middle.y - (from.y + to.y) / 2);
        if (height > PIECE_MOST_HEIGHT || bend > walk->canvas->cell_size / 4.0) {
            curve_to(walk, from, middle);
            curve_to(walk, middle, to);
            return;
        }
    }
    if (!ends_at(walk->lines, rounded(to))) {
        paths_add(walk->lines, rounded(to));
        canvas_spend_on_input(walk->canvas, VERTEX_STEPS);
    }
}

static void add_edge(struct stroke_walk *walk, uint32_t part, struct vertex from,
                     struct vertex to) {
    const struct canvas *canvas = walk->canvas;
    double west = canvas->west_lon - walk->copy->lon_shift;
    struct interval shares = {0, 1};
    shares = clip(shares, (double)from.lon, (double)to.lon,
                  west + walk->copy->first_column * canvas->cell_lon,
                  west + (walk->copy->last_column + 1) * canvas->cell_lon);
    shares = clip(shares, from.lat, to.lat, canvas->row_lats[canvas->side], canvas->row_lats[0]);
    if (shares.from >= shares.to) {
        return;
    }
    struct projected start = project(walk, from, to, shares.from);
    if (part != walk->part || !ends_at(walk->lines, rounded(start))) {
        end_line(walk->lines);
        paths_begin(walk->lines);
        paths_add(walk->lines, rounded(start));
        walk->part = part;
    }
    curve_to(walk, start, project(walk, from, to, shares.to));
}

static void add_line_run(struct stroke_walk *walk, const struct run *run, struct box box) {
    uint32_t stride = canvas_is_speck(walk->canvas, box) ? run->edge_count : 1;
    for (uint32_t at = 0; at < run->edge_count; at += stride) {
        add_edge(walk, run->part, run_vertex(walk->shape, run, at),
                 run_vertex(walk->shape, run, at + stride));
        canvas_spend_on_input(walk->canvas, EDGE_STEPS);
    }
    if (walk->lines->point_count > MOST_VERTICES && walk->canvas->state == CANVAS_READY) {
        walk->canvas->state = CANVAS_TOO_FINE;
    }
}

/* Points come in about Z order, so most of those that share a cell follow each other. */
static void add_point(struct stroke_walk *walk, const struct run *run) {
    struct paths *points = walk->points;
    struct point point = shape_vertex(walk->shape, run->first_vertex);
    if (run->turns != 0 || !box_contains(walk->tile_box, point)) {
        return;
    }
    struct tile_point place = tile_place(walk->canvas->tile, point);
    int size = walk->canvas->cell_size;
    if (points->count == 0) {
        paths_begin(points);
    } else if (place.x / size == points->points[points->point_count - 1].x / size &&
               place.y / size == points->points[points->point_count - 1].y / size) {
        return;
    }
    paths_add(points, place);
}

static bool visit_run(struct area_search *search, size_t leaf) {
    struct stroke_walk *walk = (struct stroke_walk *)search;
    struct run run = shape_run(walk->shape, leaf);
    if (run.kind == RUN_LINE && walk->copy) {
        add_line_run(walk, &run, box_tree_leaf(walk->shape->tree, leaf));
    } else if (run.kind == RUN_POINT && !walk->copy) {
        add_point(walk, &run);
    }
    return !canvas_spend_on_input(walk->canvas, RUN_STEPS);
}

void strokes_trace(struct canvas *canvas, const struct shape *shape, struct paths *lines,
                   struct paths *points) {
    struct stroke_walk walk = {
        {.visit = visit_run}, canvas, shape, .lines = lines, .points = points};
    paths_clear(lines);
    paths_clear(points);
    if (shape->flags & SHAPE_HAS_POINTS) {
        walk.boxes.area = walk.tile_box = tile_box(canvas->tile);
        box_tree_search_area(shape->tree, &walk.boxes);
    }
    for (size_t at = 0; shape->flags & SHAPE_HAS_LINES && at < canvas->copy_count; at++) {
        walk.copy = &canvas->copies[at];
        walk.boxes.area = walk.copy->box;
        box_tree_search_area(shape->tree, &walk.boxes);
    }
    end_line(lines);
}
