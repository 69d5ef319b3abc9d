#include "index/tile/tile.h"

/* In tile units. */
static double world_size(struct tile tile) {
    return (double)((uint64_t)TILE_EXTENT << tile.zoom);
}

/* Exact on the borders of tiles and at longitude 180, since it divides only once. */
double tile_x_of_lon(struct tile tile, double lon) {
    return (lon + LON_MAX) * world_size(tile) / (double)LON_TURN - (double)tile.x * TILE_EXTENT;
}

double tile_lon_of_x(struct tile tile, double x) {
    return ((double)tile.x * TILE_EXTENT + x) / world_size(tile) * (double)LON_TURN - LON_MAX;
}

double tile_y_of_lat(struct tile tile, double lat) {
    enum { FINITE_LAT_MAX = 89 * UNITS_PER_DEGREE };
    double sine = sphere_sine(fmin(fabs(lat), FINITE_LAT_MAX) * RADIANS_PER_UNIT);
    double northing = copysign(log((1 + sine) / (1 - sine)) / (4 * M_PI), lat);
    return (0.5 - northing) * world_size(tile) - (double)tile.y * TILE_EXTENT;
}

double tile_lat_of_y(struct tile tile, double y) {
    double northing = 0.5 - ((double)tile.y * TILE_EXTENT + y) / world_size(tile);
    return atan(sinh(2 * M_PI * northing)) / RADIANS_PER_UNIT;
}

struct box tile_box(struct tile tile) {
    uint32_t last = (UINT32_C(1) << tile.zoom) - 1;
    struct box box = BOX_WORLD;
    if (tile.x > 0) {
        box.west = (int32_t)ceil(tile_lon_of_x(tile, 0));
    }
    if (tile.x < last) {
        box.east = (int32_t)ceil(tile_lon_of_x(tile, TILE_EXTENT)) - 1;
    }
    if (tile.y > 0) {
        box.north = (int32_t)floor(tile_lat_of_y(tile, 0));
    }
    if (tile.y < last) {
        box.south = (int32_t)floor(tile_lat_of_y(tile, TILE_EXTENT)) + 1;
    }
    return box;
}

struct bounds tile_buffered_bounds(struct tile tile) {
    struct box box = tile_box(tile);
    double south = fmin(box.south, floor(tile_lat_of_y(tile, TILE_EXTENT + TILE_BUFFER)));
    double north = fmax(box.north, ceil(tile_lat_of_y(tile, -TILE_BUFFER)));
    return bounds_of_span((int64_t)floor(tile_lon_of_x(tile, -TILE_BUFFER)), (int32_t)south,
                          (int64_t)ceil(tile_lon_of_x(tile, TILE_EXTENT + TILE_BUFFER)),
                          (int32_t)north);
}

/* Clients take a point at TILE_EXTENT to be the next tile's, and leave it out. */
static int32_t round_into_tile(double coordinate) {
    return coordinate <= 0                 ? 0
           : coordinate >= TILE_EXTENT - 1 ? TILE_EXTENT - 1
                                           : (int32_t)lrint(coordinate);
}

struct tile_point tile_place(struct tile tile, struct point point) {
    double x = tile_x_of_lon(tile, point.lon);
    double from_middle = x - TILE_EXTENT / 2.0;
    if (fabs(from_middle) > world_size(tile) / 2) {
        x -= copysign(world_size(tile), from_middle); /* it is closer the other way round */
    }
    return (struct tile_point){round_into_tile(x), round_into_tile(tile_y_of_lat(tile, point.lat))};
}
