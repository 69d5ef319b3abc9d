/* Latitude/longitude boxes that enclose a shape on the sphere. */
#pragma once

#include <stddef.h>

#include "index/geo/sphere.h"

/* Of a box to a shape. */
enum relation { RELATION_OUTSIDE, RELATION_PARTLY, RELATION_INSIDE };

/* A shape that reaches longitude 180 needs a box on each side. */
enum { BOUNDS_MAX_BOXES = 2 };

/* The boxes never overlap. */
struct bounds {
    struct box boxes[BOUNDS_MAX_BOXES];
    size_t count;
};

#define BOUNDS_WORLD ((struct bounds){{BOX_WORLD}, 1})

/* From `west` eastward to `east`; either may run past 180. Longitudes 180 and -180 are one
 * meridian, so bounds that touch one hold the other. */
struct bounds bounds_of_span(int64_t west, int32_t south, int64_t east, int32_t north);

/* Never smaller than the circle. A circle that holds a pole spans every longitude. */
struct bounds bounds_of_circle(const struct sphere_origin *origin, double separation);

/* Of all places that are so close to the box. */
struct bounds bounds_around_box(struct box box, double separation);

bool bounds_contain(const struct bounds *bounds, struct point point);
bool bounds_intersect(const struct bounds *bounds, struct box box);
bool bounds_cover(const struct bounds *bounds, struct box box);
