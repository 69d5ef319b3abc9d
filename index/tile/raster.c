/* This is the ray casting of polygon.c for all cells at once. Where an edge crosses the west side
 * of a column it toggles a cell, and a pass from north to south turns the toggles into the inside,
 * 64 columns to a word. The cells that the edge touches are then added, or for a hole spared, so
 * nothing is too thin to show. Laps, holes and parts combine by the rule of polygon.h.
 *
 * Columns are even in longitude and rows are looked up by latitude, so no vertex is projected, and
 * an edge that is straight in degrees comes out as the curve that it is in Mercator. */
#include "index/tile/raster.h"

enum { RUN_STEPS = 40, EDGE_STEPS = 25, COLUMN_STEPS = 15, ROW_STEPS = 2 };

struct run_walk {
    struct area_search boxes; /* first, so that the visitor can find the rest */
    struct raster *raster;
    const struct shape *shape;
    const struct canvas_copy *copy;
    struct run last_run; /* its lap is 0 at first */
    int row;             /* the last that was looked up */
};

void raster_init(struct raster *raster, struct canvas *canvas) {
    raster->canvas = canvas;
    bitmap_init(&raster->area, canvas->side);
    bitmap_init(&raster->part, canvas->side);
    bitmap_init(&raster->inside, canvas->side);
    bitmap_init(&raster->border, canvas->side);
}

void raster_free(struct raster *raster) {
    bitmap_free(&raster->area);
    bitmap_free(&raster->part);
    bitmap_free(&raster->inside);
    bitmap_free(&raster->border);
}

static int row_of(struct run_walk *walk, double lat) {
    walk->row = canvas_row(walk->raster->canvas, lat, walk->row);
    return walk->row;
}

/* Returns its steps. */
static int touch_rows(struct bitmap *border, int column, int row, int other_row) {
    int first = row < other_row ? row : other_row;
    int last = row < other_row ? other_row : row;
    bitmap_fill(border, (struct cell_rect){column, column, first < 0 ? 0 : first,
                                           last < border->side ? last : border->side - 1});
    return COLUMN_STEPS + ROW_STEPS * (last - first);
}

static void draw_edge(struct run_walk *walk, struct edge edge, bool is_of_ring) {
    struct raster *raster = walk->raster;
    const struct canvas_copy *copy = walk->copy;
    double west = canvas_x(raster->canvas, (double)edge.west_lon + copy->lon_shift);
    double east = canvas_x(raster->canvas, (double)edge.east_lon + copy->lon_shift);
    /* A ring that only touches longitude 180 must leave no trace on the other side. */
    if (east < copy->first_column || west >= copy->last_column + 1 ||
        (is_of_ring && edge.east_lon == -LON_MAX)) {
        return;
    }
    double slope = east > west ? ((double)edge.east_lat - edge.west_lat) / (east - west) : 0;
    int column = west > copy->first_column ? (int)west : copy->first_column;
    int row = row_of(walk, edge.west_lat + (column > west ? (column - west) * slope : 0));
    int steps = 0;
    for (; column <= copy->last_column && column <= east; column++) {
        /* An edge owns its west end only, so a vertex on the column's side counts once. */
        if (is_of_ring && column >= west && column < east && row < raster->inside.side) {
            bitmap_toggle(&raster->inside, column, row < 0 ? 0 : row);
        }
        double lat =
            column + 1 < east ? edge.west_lat + (column + 1 - west) * slope : edge.east_lat;
        int next_row = row_of(walk, lat);
        steps += touch_rows(&raster->border, column, row, next_row);
        row = next_row;
    }
    canvas_spend(raster->canvas, steps > COLUMN_STEPS ? (uint64_t)steps - COLUMN_STEPS : 0);
}

static void end_lap(struct run_walk *walk) {
    struct raster *raster = walk->raster;
    enum run_kind kind = walk->last_run.kind;
    bitmap_fill_by_parity(&raster->inside);
    canvas_spend(raster->canvas,
                 2 * (bitmap_used_words(&raster->inside) + bitmap_used_words(&raster->border)));
    if (kind == RUN_HOLE || kind == RUN_HOLE_LID) {
        bitmap_take_difference(&raster->inside, &raster->border);
        bitmap_take_difference(&raster->part, &raster->inside);
    } else {
        bitmap_take_union(&raster->part, &raster->inside);
        bitmap_take_union(&raster->part, &raster->border);
    }
}

static void draw_edges(struct run_walk *walk, const struct run *run, struct box box) {
    struct canvas *canvas = walk->raster->canvas;
    bool is_of_ring = run->kind < RUN_LINE;
    /* To the rays only the ends of such a run matter. */
    if (box.south > walk->copy->box.north || canvas_is_speck(canvas, box)) {
        struct vertex last = run_vertex(walk->shape, run, run->edge_count);
        draw_edge(walk, edge_between(run_vertex(walk->shape, run, 0), last), is_of_ring);
        return;
    }
    canvas_spend_on_input(canvas, (uint64_t)EDGE_STEPS * run->edge_count);
    for (uint32_t at = 0; at < run->edge_count; at++) {
        draw_edge(walk, run_edge(walk->shape, run, at), is_of_ring);
    }
}

static bool draw_run(struct area_search *search, size_t leaf) {
    struct run_walk *walk = (struct run_walk *)search;
    struct raster *raster = walk->raster;
    struct run run = shape_run(walk->shape, leaf);
    if (run.lap != walk->last_run.lap) {
        end_lap(walk);
    }
    if (run.part != walk->last_run.part) {
        bitmap_take_union(&raster->area, &raster->part);
    }
    walk->last_run = run;
    if (run.kind < RUN_LINE || walk->shape->radius_m > 0) {
        draw_edges(walk, &run, box_tree_leaf(walk->shape->tree, leaf));
    }
    return !canvas_spend_on_input(raster->canvas, RUN_STEPS);
}

void raster_add_shape(struct raster *raster, const struct shape *shape) {
    for (size_t at = 0; at < raster->canvas->copy_count; at++) {
        const struct canvas_copy *copy = &raster->canvas->copies[at];
        struct run_walk walk = {
            {.area = copy->box, .visit = draw_run}, raster, shape, .copy = copy};
        if (shape->flags & SHAPE_HAS_AREA) {
            walk.boxes.area.north = LAT_MAX + 1;
        }
        box_tree_search_area(shape->tree, &walk.boxes);
        end_lap(&walk);
        bitmap_take_union(&raster->area, &raster->part);
    }
}
