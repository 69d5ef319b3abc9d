/* A small circle, seen as flat. It sorts most points and boxes into inside and outside with a few
 * multiplications, and leaves those within its margin of error to the exact formula. */
#pragma once

#include "index/geo/bounds.h"

struct planar_circle {
    bool is_usable; /* not for a large circle, nor near a pole or longitude 180 */
    struct box bbox;
    struct point centre;
    double width; /* the squared width of a unit of longitude at the centre, and its change */
    double width_per_lat;
    double surely_inside; /* limits on planar_square */
    double surely_outside;
};

/* `bounds` are the bounds of the circle. */
struct planar_circle planar_circle_of(const struct sphere_origin *origin, double separation,
                                      const struct bounds *bounds);

/* Nearly four times the separation, in units, of a place in the bounding box that lies so far from
 * the centre. The width of longitude is taken at `width_lat`, also counted from the centre. */
static inline double planar_square(const struct planar_circle *planar, double lat, double lon,
                                   double width_lat) {
    return lat * lat + (planar->width + planar->width_per_lat * width_lat) * (lon * lon);
}

/* For a point in the bounding box. */
static inline double planar_square_of_point(const struct planar_circle *planar,
                                            struct point point) {
    double lat = point.lat - planar->centre.lat;
    return planar_square(planar, lat, point.lon - planar->centre.lon, lat);
}

static inline bool planar_is_in_doubt(const struct planar_circle *planar, double square) {
    return (square > planar->surely_inside) & (square < planar->surely_outside);
}

/* For a box that meets the bounding box. */
enum relation planar_relation(const struct planar_circle *planar, struct box box);
