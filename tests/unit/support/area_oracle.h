/* Untidy areas by brute force, sharing no code or formula with the product: any number of parts and
 * holes, which may cross, overlap, and be wider than the globe. */
#pragma once

#include "tests/unit/support/oracle.h"

enum { AREA_MAX_RINGS = 9 };

struct plane_area {
    struct plane_ring rings[AREA_MAX_RINGS];
    bool is_hole[AREA_MAX_RINGS]; /* of the last ring before it that is none */
    size_t count;
};

/* Longitudes must lie within four turns of zero. */
bool oracle_area_holds(const struct plane_area *area, struct point point);
