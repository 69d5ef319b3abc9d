/* Distances to an edge and along it by dense sampling, sharing no code or formula with the product.
 */
#pragma once

#include <stdint.h>

#include "index/point.h"

/* In units, on the plane: longitudes run past 180 rather than wrap. */
struct plane_edge {
    int64_t from_lat;
    int64_t from_lon;
    int64_t to_lat;
    int64_t to_lon;
};

/* The edge may span two turns at most. */
double oracle_metres_to_edge(struct plane_edge edge, struct point point);

/* `share` is from 0 at its start to 1 at its end. */
double oracle_metres_to_share(struct plane_edge edge, double share, struct point point);
double oracle_length_m(struct plane_edge edge, double share);
