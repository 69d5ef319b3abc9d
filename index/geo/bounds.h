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

/* A bbox is a box as GeoJSON has it: west lies above east where it crosses longitude 180. */
static inline int64_t bbox_width(struct box bbox) {
    return (int64_t)bbox.east - bbox.west + (bbox.east < bbox.west ? LON_TURN : 0);
}

static inline struct bounds bounds_of_bbox(struct box bbox) {
    return bounds_of_span(bbox.west, bbox.south, bbox.west + bbox_width(bbox), bbox.north);
}

/* One that only touches longitude 180 does not cross it. */
struct box bounds_to_bbox(const struct bounds *bounds);

/* Never smaller than the circle. A circle that holds a pole spans every longitude. */
struct bounds bounds_of_circle(const struct sphere_origin *origin, double separation);

/* Of all places that are so close to the box, which may be a bbox. */
struct bounds bounds_around_box(struct box box, double separation);

/* The same by metres, and without the outward rounding where there are none. */
static inline struct bounds bounds_of_grown_bbox(struct box bbox, double radius_m) {
    return radius_m > 0 ? bounds_around_box(bbox, sphere_separation_of_metres(radius_m))
                        : bounds_of_bbox(bbox);
}

bool bounds_contain(const struct bounds *bounds, struct point point);
bool bounds_intersect(const struct bounds *bounds, struct box box);
bool bounds_intersect_bbox(const struct bounds *bounds, struct box bbox);
bool bounds_cover(const struct bounds *bounds, struct box box);

/* As sphere_min_separation and sphere_max_separation. */
double bounds_min_separation(const struct bounds *bounds, const struct sphere_origin *origin);
double bounds_max_separation(const struct bounds *bounds, const struct sphere_origin *origin);
