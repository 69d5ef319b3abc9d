/* The cells of `grid`: 2^tier on each axis, counted from the west and the south.
 *
 * A Z cell's key is its geohash integer. A sinusoidal cell cuts the same bands of latitude by
 * lon * cos(lat), so that all cells have one area; its key is Y * 2^tier + X. */
#pragma once

#include "index/geo/zorder.h"
#include "index/plan/query.h"

struct grid {
    enum projection projection;
    unsigned tier;
};

uint64_t grid_key(struct grid grid, uint64_t z);

/* Whether all of the Z cell lies in one cell of the grid. */
bool grid_holds_whole(struct grid grid, struct zrect cell);

/* The longitudes and latitudes that the cell spans, rounded outward. */
struct box grid_box(struct grid grid, uint64_t key);
