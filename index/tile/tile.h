/* The tiles of Web Mercator, numbered from the north-west. Zoom z has 2^z on each axis. */
#pragma once

#include "index/geo/bounds.h"

enum {
    TILE_MAX_ZOOM = 24,
    TILE_EXTENT = 4096, /* a tile's side, in tile units */
    TILE_BUFFER = 64,   /* how far shapes are drawn beyond each side */
    /* Where the projection's square ends. */
    MERCATOR_LAT_MAX = 850511287,
};

struct tile {
    unsigned zoom;
    uint32_t x;
    uint32_t y;
};

/* In tile units from the north-west corner. y rises southward. */
struct tile_point {
    int32_t x;
    int32_t y;
};

static inline bool tile_point_equal(struct tile_point a, struct tile_point b) {
    return a.x == b.x && a.y == b.y;
}

/* These convert between tile units and the units of point.h. Both may lie outside the tile. */
double tile_x_of_lon(struct tile tile, double lon);
double tile_y_of_lat(struct tile tile, double lat);
double tile_lon_of_x(struct tile tile, double x);
double tile_lat_of_y(struct tile tile, double y);

/* The places that belong to the tile. The boxes of a zoom level share none, and leave none out: a
 * tile has its west and north edges, the last column has longitude 180, and the first and last rows
 * reach to the poles. */
struct box tile_box(struct tile tile);

/* Encloses the box and the buffer, which goes on beyond longitude 180. */
struct bounds tile_buffered_bounds(struct tile tile);

/* The closest tile point that lies within the tile. */
struct tile_point tile_place(struct tile tile, struct point point);
