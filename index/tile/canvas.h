/* A tile and its buffer as a grid of square cells, and what it may cost to draw on them. */
#pragma once

#include "index/tile/bitmap.h"
#include "index/tile/tile.h"
#include "index/work_meter.h"

enum { CANVAS_FINEST_CELL = 2, CANVAS_COARSEST_CELL = TILE_BUFFER };

/* The part of the canvas that one copy of the world covers. The buffer of a tile at longitude 180
 * shows the next copy. */
struct canvas_copy {
    double lon_shift; /* to be added to a longitude on that copy */
    int first_column;
    int last_column;
    struct box box; /* on that copy, rounded outward */
};

struct canvas {
    struct tile tile;
    int cell_size; /* in tile units */
    int side;      /* in cells */
    double cell_lon;
    double west_lon;  /* may lie beyond 180 */
    double *row_lats; /* the north edge of each row, and the south edge of the last */
    struct canvas_copy copies[3];
    size_t copy_count;

    const struct work_meter *meter;
    uint64_t steps_left; /* set it; see canvas_spend */
    uint64_t unpaid_steps;
    enum { CANVAS_READY, CANVAS_TOO_FINE, CANVAS_STOPPED_BY_METER } state;
};

/* `cell_size` is a power of two from CANVAS_FINEST_CELL to CANVAS_COARSEST_CELL. */
void canvas_init(struct canvas *canvas, struct tile tile, int cell_size,
                 const struct work_meter *meter);
void canvas_free(struct canvas *canvas);

/* Both return whether to go on; otherwise what was drawn is void. A step is about a nanosecond. The
 * first is for work that larger cells would reduce, and counts against steps_left too. */
bool canvas_spend(struct canvas *canvas, uint64_t steps);
bool canvas_spend_on_input(struct canvas *canvas, uint64_t steps);

/* In cells. Exact at longitude 180. */
static inline double canvas_x(const struct canvas *canvas, double lon) {
    return (lon - canvas->west_lon) / canvas->cell_lon;
}

/* -1 north of the canvas and `side` south of it. The search is quickest close to `near_row`. */
int canvas_row(const struct canvas *canvas, double lat, int near_row);

/* Whether the box is no larger than half a cell, anywhere on the canvas. */
static inline bool canvas_is_speck(const struct canvas *canvas, struct box box) {
    const double *lats = canvas->row_lats;
    double height = (double)box.north - box.south;
    return (double)box.east - box.west <= canvas->cell_lon / 2 && 2 * height <= lats[0] - lats[1] &&
           2 * height <= lats[canvas->side - 1] - lats[canvas->side];
}
