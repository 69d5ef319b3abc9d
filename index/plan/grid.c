#include "index/plan/grid.h"

static uint64_t band_of(struct grid grid, uint64_t z) {
    return (uint64_t)z_gather(z) >> (32 - grid.tier);
}

static uint64_t sinusoidal_column(struct grid grid, int32_t lat, int32_t lon) {
    uint64_t columns = UINT64_C(1) << grid.tier;
    double share = (lon * sphere_cos_lat(lat) + LON_MAX) / (double)LON_TURN;
    uint64_t column = share > 0 ? (uint64_t)(share * (double)columns) : 0;
    return column < columns ? column : columns - 1;
}

uint64_t grid_key(struct grid grid, uint64_t z) {
    if (grid.tier == 0) {
        return 0;
    }
    if (grid.projection == PROJECTION_Z) {
        return z >> (64 - 2 * grid.tier);
    }
    struct point point = z_to_point(z);
    return band_of(grid, z) << grid.tier | sinusoidal_column(grid, point.lat, point.lon);
}

bool grid_holds_whole(struct grid grid, struct zrect cell) {
    if (grid.tier == 0 || grid.projection == PROJECTION_Z) {
        return zrect_cell_bits(cell) >= 2 * grid.tier;
    }
    /* A band lies on one side of the equator, so the corners are the extremes. */
    struct box box = zrect_to_box(cell);
    uint64_t column = sinusoidal_column(grid, box.south, box.west);
    return band_of(grid, cell.low) == band_of(grid, cell.high) &&
           sinusoidal_column(grid, box.south, box.east) == column &&
           sinusoidal_column(grid, box.north, box.west) == column &&
           sinusoidal_column(grid, box.north, box.east) == column;
}

/* The line before cell `index` of the 2^tier that span -limit to limit. */
static double line_at(struct grid grid, uint64_t index, int32_t limit) {
    return ldexp(2.0 * limit * (double)index, -(int)grid.tier) - limit;
}

/* The longitude at which a sinusoidal x lies on a latitude, kept on the globe. */
static double lon_at(double x, int32_t lat) {
    return fmax(-LON_MAX, fmin(LON_MAX, x / fmax(sphere_cos_lat(lat), 1e-30)));
}

struct box grid_box(struct grid grid, uint64_t key) {
    bool is_z = grid.projection == PROJECTION_Z;
    uint64_t column = is_z ? z_gather(key >> 1) : key & ((UINT64_C(1) << grid.tier) - 1);
    uint64_t band = is_z ? z_gather(key) : key >> grid.tier;
    int32_t south = (int32_t)floor(line_at(grid, band, LAT_MAX));
    int32_t north = (int32_t)ceil(line_at(grid, band + 1, LAT_MAX));
    double west = line_at(grid, column, LON_MAX);
    double east = line_at(grid, column + 1, LON_MAX);
    if (!is_z) {
        west = fmin(lon_at(west, south), lon_at(west, north));
        east = fmax(lon_at(east, south), lon_at(east, north));
    }
    return (struct box){(int32_t)floor(west), south, (int32_t)ceil(east), north};
}
