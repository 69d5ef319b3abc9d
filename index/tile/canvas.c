#include "index/tile/canvas.h"

#include "base/memory.h"

enum { STEPS_PER_WORK = 16, STEPS_BETWEEN_PAYMENTS = 16384 };

static void add_copy(struct canvas *canvas, double lon_shift) {
    double first = fmax(0, canvas_x(canvas, lon_shift - LON_MAX));
    double end = fmin(canvas->side, canvas_x(canvas, lon_shift + LON_MAX));
    if (first >= end) {
        return;
    }
    double west = canvas->west_lon + first * canvas->cell_lon - lon_shift;
    double east = canvas->west_lon + end * canvas->cell_lon - lon_shift;
    struct box box = {(int32_t)floor(west), (int32_t)floor(canvas->row_lats[canvas->side]),
                      (int32_t)ceil(east), (int32_t)ceil(canvas->row_lats[0])};
    canvas->copies[canvas->copy_count++] =
        (struct canvas_copy){lon_shift, (int)first, (int)end - 1, box};
}

void canvas_init(struct canvas *canvas, struct tile tile, int cell_size,
                 const struct work_meter *meter) {
    int side = (TILE_EXTENT + 2 * TILE_BUFFER) / cell_size;
    *canvas = (struct canvas){
        .tile = tile,
        .cell_size = cell_size,
        .side = side,
        .cell_lon = ldexp((double)LON_TURN * cell_size / TILE_EXTENT, -(int)tile.zoom),
        .west_lon = tile_lon_of_x(tile, -TILE_BUFFER),
        .row_lats = memory_new((size_t)side + 1, sizeof(double)),
        .meter = meter};
    for (int row = 0; row <= side; row++) {
        canvas->row_lats[row] = tile_lat_of_y(tile, row * cell_size - TILE_BUFFER);
    }
    for (int turn = -1; turn <= 1; turn++) {
        add_copy(canvas, (double)(turn * LON_TURN));
    }
}

void canvas_free(struct canvas *canvas) {
    free(canvas->row_lats);
    canvas->row_lats = NULL;
}

bool canvas_spend_on_input(struct canvas *canvas, uint64_t steps) {
    canvas->unpaid_steps += steps;
    if (canvas->state == CANVAS_READY && canvas->unpaid_steps >= STEPS_BETWEEN_PAYMENTS) {
        if (!work_meter_spend(canvas->meter, canvas->unpaid_steps / STEPS_PER_WORK)) {
            canvas->state = CANVAS_STOPPED_BY_METER;
        }
        canvas->unpaid_steps = 0;
    }
    return canvas->state == CANVAS_READY;
}

bool canvas_spend(struct canvas *canvas, uint64_t steps) {
    if (steps <= canvas->steps_left) {
        canvas->steps_left -= steps;
    } else if (canvas->state == CANVAS_READY) {
        canvas->state = CANVAS_TOO_FINE;
    }
    return canvas_spend_on_input(canvas, steps);
}

/* Row -1 has no north edge, and row `side` no south edge. */
int canvas_row(const struct canvas *canvas, double lat, int near_row) {
    enum { MOST_SINGLE_STEPS = 4 };
    const double *lats = canvas->row_lats;
    for (int step = 0; step < MOST_SINGLE_STEPS; step++) {
        if (near_row >= 0 && lat > lats[near_row]) {
            near_row--;
        } else if (near_row < canvas->side && lat <= lats[near_row + 1]) {
            near_row++;
        } else {
            return near_row;
        }
    }
    int low = -1;
    int high = canvas->side;
    while (low < high) {
        int middle = (low + high + 1) / 2;
        if (lat <= lats[middle]) {
            low = middle;
        } else {
            high = middle - 1;
        }
    }
    return low;
}
