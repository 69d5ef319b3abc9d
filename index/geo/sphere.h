/* Great-circle distance on a sphere.
 *
 * The planner compares separations, which rise with distance and need no inverse trigonometry. Up
 * to a quarter turn, a separation is the haversine h of the angle. Beyond, where h crowds toward 1
 * and loses centimetres, it is 0.25 / (1 - h), with 1 - h computed as the haversine to the
 * antipode. It keeps 40 bits, a few micrometres at worst, so that rounding errors do not decide
 * between points that are equally far. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include "index/point.h"

#define EARTH_RADIUS_M 6371008.8
#define RADIANS_PER_UNIT (M_PI / 180 / UNITS_PER_DEGREE)

/* A centre, with what every distance from it needs. */
struct sphere_origin {
    struct point point;
    double cos_lat;
    double sin_lat;
};

/* The sine of 0 to pi/2 by its Taylor series, good to a few parts in 1e16. Unlike libm's, it is
 * inlined, and gives the same bits on every machine. */
__attribute__((always_inline)) static inline double sphere_sine(double radians) {
    double square = radians * radians;
    double fourth = square * square;
    double terms = (-1.0 / 6 + square * (1.0 / 120)) + fourth * (-1.0 / 5040);
    if (radians > 1.0 / 64) {
        double eighth = fourth * fourth;
        double middle = (1.0 / 362880 - square * (1.0 / 39916800)) +
                        fourth * (1.0 / 6227020800.0 - square * (1.0 / 1307674368000.0));
        double last = (1.0 / 355687428096000.0 - square * (1.0 / 121645100408832000.0)) +
                      fourth * (1.0 / 51090942171709440000.0);
        terms += fourth * square * (middle + eighth * last);
    }
    return radians + radians * square * terms;
}

/* Exactly 0 at the poles, where longitude must not count. */
static inline double sphere_cos_lat(int32_t lat) {
    return sphere_sine((double)(LAT_MAX - abs(lat)) * RADIANS_PER_UNIT);
}

/* `units` lies within 180 degrees of zero. */
static inline double sphere_haversine(int64_t units) {
    double sine = sphere_sine((double)llabs(units) * (RADIANS_PER_UNIT / 2));
    return sine * sine;
}

/* The short way round: 0 to 180 degrees. */
static inline int64_t sphere_lon_gap(int32_t a, int32_t b) {
    int64_t gap = llabs((int64_t)a - b);
    return gap > LON_MAX ? LON_TURN - gap : gap;
}

static inline double sphere_round(double separation) {
    enum { DROPPED = 0xFFF };
    uint64_t bits;
    memcpy(&bits, &separation, sizeof bits);
    bits = (bits + DROPPED / 2) & ~(uint64_t)DROPPED;
    memcpy(&separation, &bits, sizeof bits);
    return separation;
}

/* The far half of sphere_separation. */
double sphere_far_separation(const struct sphere_origin *origin, struct point point);

__attribute__((always_inline)) static inline double
sphere_separation(const struct sphere_origin *origin, struct point point) {
    double haversine = sphere_haversine((int64_t)point.lat - origin->point.lat) +
                       origin->cos_lat * sphere_cos_lat(point.lat) *
                           sphere_haversine(sphere_lon_gap(point.lon, origin->point.lon));
    return sphere_round(haversine <= 0.5 ? haversine : sphere_far_separation(origin, point));
}

struct sphere_origin sphere_origin(struct point centre);

/* asin, with a short series for the small angles that most queries have. */
double sphere_arcsine(double sine);

/* INFINITY beyond the antipode. */
double sphere_separation_of_metres(double metres);
double sphere_radians(double separation);

static inline double sphere_metres(double separation) {
    return sphere_radians(separation) * EARTH_RADIUS_M;
}

/* The least and greatest separation of any point in the box, each rounded outward. They are the
 * true ones, but for a small box close by, where a cheaper bound is nearly as tight. */
double sphere_min_separation(const struct sphere_origin *origin, struct box box);
double sphere_max_separation(const struct sphere_origin *origin, struct box box);

/* No more than sphere_min_separation, at a third of its cost. It is short by about the box's own
 * height, so it suits small boxes. */
double sphere_rough_min_separation(const struct sphere_origin *origin, struct box box);

/* A circle on the sphere. */
struct sphere_cap {
    struct sphere_origin centre;
    double radius_m;
};

/* One that holds the box, about its middle. */
struct sphere_cap sphere_cap_around(struct box box);
