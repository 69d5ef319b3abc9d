/* A small circle, seen as flat. It sorts most points and boxes into inside and outside with a few
 * multiplications, and leaves those within its margin of error to the exact formula. */
#pragma once

#include "index/geo/bounds.h"

struct patch {
    bool is_usable; /* not for a large circle, nor near a pole or longitude 180 */
    struct box hull;
    struct point centre;
    double width; /* the squared width of a unit of longitude at the centre, and its change */
    double width_per_lat;
    double surely_inside; /* limits on patch_square */
    double surely_outside;
};

/* `hull` is the bounds of the circle. */
struct patch patch_of_circle(const struct origin *origin, double separation,
                             const struct bounds *hull);

/* Nearly four times the separation, in units, of a place in the hull that lies so far from the
 * centre. The width of longitude is taken at `width_lat`, also counted from the centre. */
static inline double patch_square(const struct patch *patch, double lat, double lon,
                                  double width_lat) {
    return lat * lat + (patch->width + patch->width_per_lat * width_lat) * (lon * lon);
}

/* For a point in the hull. */
static inline double patch_square_of_point(const struct patch *patch, struct point point) {
    double lat = point.lat - patch->centre.lat;
    return patch_square(patch, lat, point.lon - patch->centre.lon, lat);
}

static inline bool patch_is_in_doubt(const struct patch *patch, double square) {
    return (square > patch->surely_inside) & (square < patch->surely_outside);
}

/* For a box that meets the hull. */
enum relation patch_relation(const struct patch *patch, struct box box);
