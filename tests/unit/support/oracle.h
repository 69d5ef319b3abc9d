/* Geometry by brute force, sharing no code or formula with the product. */
#pragma once

#include <stddef.h>

#include "index/point.h"

/* From the angle between two vectors, in extended precision. */
double oracle_metres(struct point a, struct point b);

/* Distances that differ by less may come in either order. */
static inline double oracle_tolerance_m(double metres) {
    return 1e-9 + metres * 2e-12;
}

/* west > east crosses longitude 180. */
bool oracle_bbox_holds(struct box bbox, struct point point);

enum { RING_MOST_CORNERS = 12 };

/* A ring on the plane: its longitudes run past 180 rather than wrap. */
struct plane_ring {
    struct {
        int64_t lat;
        int64_t lon;
    } corners[RING_MOST_CORNERS];
    size_t count;
};

/* `hole` may have no corners. Both borders are inside. */
bool oracle_ring_holds(const struct plane_ring *outer, const struct plane_ring *hole,
                       struct point point);
