/* Whether two shapes share a point, or come close. Results are void once the meter, which may be
 * NULL, has said no. */
#pragma once

#include "index/geo/shape.h"
#include "index/work_meter.h"

/* Whether the two geometries come within `reach_m` of each other; their own radii are left aside.
 * It is exact for a reach of 0. Borders are as in distance.h. */
bool shapes_meet(const struct shape *a, const struct shape *b, double reach_m,
                 const struct work_meter *meter);

/* Whether the shape, as its radius grows it, shares a point with the box. */
bool shape_meets_box(const struct shape *shape, struct box box, const struct work_meter *meter);
