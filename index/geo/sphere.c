#include "index/geo/sphere.h"

/* Far above the rounding error of a separation, and far below a millimetre. */
#define SLACK 4e-12

static double sin_lat(int32_t lat) {
    return copysign(sphere_sine(abs(lat) * RADIANS_PER_UNIT), lat);
}

struct sphere_origin sphere_origin(struct point centre) {
    return (struct sphere_origin){centre, sphere_cos_lat(centre.lat), sin_lat(centre.lat)};
}

/* Finite at the antipode itself, so that INFINITY can mean "no limit". */
static double separation_beyond(double haversine_to_antipode) {
    return 0.25 / (haversine_to_antipode + 1e-300);
}

double sphere_far_separation(const struct sphere_origin *origin, struct point point) {
    int64_t lon_gap = LON_MAX - sphere_lon_gap(point.lon, origin->point.lon);
    return separation_beyond(sphere_haversine((int64_t)point.lat + origin->point.lat) +
                             origin->cos_lat * sphere_cos_lat(point.lat) *
                                 sphere_haversine(lon_gap));
}

double sphere_separation_of_metres(double metres) {
    double radians = metres / EARTH_RADIUS_M;
    if (radians > M_PI) {
        return INFINITY;
    }
    double sine = sphere_sine(fmin(radians, M_PI - radians) / 2);
    return sphere_round(radians <= M_PI / 2 ? sine * sine : separation_beyond(sine * sine));
}

double sphere_arcsine(double sine) {
    double square = sine * sine;
    if (square > 1e-4) {
        return asin(sine);
    }
    return sine + sine * square * (1.0 / 6 + square * (3.0 / 40 + square * (15.0 / 336)));
}

double sphere_radians(double separation) {
    return separation <= 0.5 ? 2 * sphere_arcsine(sqrt(separation))
                             : M_PI - 2 * sphere_arcsine(sqrt(0.25 / separation));
}

/* The separation bounds of a box.
 *
 * At any latitude, distance grows with the gap in longitude. So the closest point of a box lies on
 * its meridian that is closest to the origin's, and the farthest on the one closest to the
 * antipode's. On a plane that point would be a corner or straight across, but a great circle bends
 * toward the pole, and the extreme can lie anywhere between the corners. The slopes at the two ends
 * tell whether it does. Every bound is then widened by SLACK: a search prunes boxes by them, and
 * must not lose a point to rounding. */

/* The part of a meridian that a box spans, seen from the origin. Along it the cosine of the
 * distance is rise * sin(lat) + reach * cos(lat), which turns at most once. */
struct meridian {
    double south_end; /* separations */
    double north_end;
    double south_slope; /* of the cosine: positive if going north gets closer */
    double north_slope;
    double haversine_at_turn; /* to the origin or its antipode, whichever is closer */
};

static struct meridian meridian_of(const struct sphere_origin *origin, struct box box,
                                   int32_t lon) {
    int64_t gap = sphere_lon_gap(lon, origin->point.lon);
    double gap_haversine = sphere_haversine(gap);
    double rise = origin->sin_lat;
    double reach = origin->cos_lat * (1 - 2 * gap_haversine);
    struct meridian meridian = {
        .south_end = sphere_separation(origin, (struct point){box.south, lon}),
        .north_end = sphere_separation(origin, (struct point){box.north, lon}),
        .south_slope = rise * sphere_cos_lat(box.south) - reach * sin_lat(box.south),
        .north_slope = rise * sphere_cos_lat(box.north) - reach * sin_lat(box.north),
    };
    if (meridian.south_slope * meridian.north_slope < 0) {
        int64_t acute = gap > LAT_MAX ? LON_MAX - gap : gap;
        double sine = origin->cos_lat * sphere_sine((double)acute * RADIANS_PER_UNIT);
        meridian.haversine_at_turn = sine * sine / (2 + 2 * sqrt(rise * rise + reach * reach));
    }
    return meridian;
}

static int32_t clamp(int32_t value, int32_t least, int32_t most) {
    return value < least ? least : value > most ? most : value;
}

/* The longitude in the box that is closest to `lon`, either way round. */
static int32_t closest_lon(struct box box, int32_t lon) {
    if (lon >= box.west && lon <= box.east) {
        return lon;
    }
    return sphere_lon_gap(box.west, lon) < sphere_lon_gap(box.east, lon) ? box.west : box.east;
}

static bool is_small_and_close(const struct sphere_origin *origin, struct box box) {
    enum { REACH = UNITS_PER_DEGREE };
    return box.south > origin->point.lat - REACH && box.north < origin->point.lat + REACH &&
           box.west > origin->point.lon - 4 * REACH && box.east < origin->point.lon + 4 * REACH;
}

static int32_t farthest_from(int32_t value, int32_t least, int32_t most) {
    return (int64_t)value - least > (int64_t)most - value ? least : most;
}

/* The haversine formula, with a latitude of its own for the width of a degree of longitude. Taking
 * each part at its own extreme bounds a small box without finding the extreme point. */
static double haversine_of_parts(const struct sphere_origin *origin, struct point point,
                                 int32_t width_lat) {
    return sphere_haversine((int64_t)point.lat - origin->point.lat) +
           origin->cos_lat * sphere_cos_lat(width_lat) *
               sphere_haversine(sphere_lon_gap(point.lon, origin->point.lon));
}

double sphere_rough_min_separation(const struct sphere_origin *origin, struct box box) {
    struct point centre = origin->point;
    struct point closest = {clamp(centre.lat, box.south, box.north), closest_lon(box, centre.lon)};
    return haversine_of_parts(origin, closest, farthest_from(0, box.south, box.north)) *
           (1 - SLACK);
}

double sphere_min_separation(const struct sphere_origin *origin, struct box box) {
    struct point centre = origin->point;
    if (is_small_and_close(origin, box)) {
        return sphere_rough_min_separation(origin, box);
    }
    int32_t lon = closest_lon(box, centre.lon);
    if (lon == centre.lon) {
        struct point closest = {clamp(centre.lat, box.south, box.north), lon};
        return sphere_separation(origin, closest) * (1 - SLACK);
    }
    struct meridian side = meridian_of(origin, box, lon);
    double least = side.south_end < side.north_end ? side.south_end : side.north_end;
    if (side.south_slope > 0 && side.north_slope < 0) {
        least = side.haversine_at_turn;
    }
    return least * (1 - SLACK);
}

double sphere_max_separation(const struct sphere_origin *origin, struct box box) {
    int32_t centre_lon = origin->point.lon;
    if (is_small_and_close(origin, box)) {
        struct point farthest = {farthest_from(origin->point.lat, box.south, box.north),
                                 farthest_from(centre_lon, box.west, box.east)};
        return haversine_of_parts(origin, farthest, clamp(0, box.south, box.north)) * (1 + SLACK);
    }
    int32_t lon = closest_lon(box, centre_lon > 0 ? centre_lon - LON_MAX : centre_lon + LON_MAX);
    if (sphere_lon_gap(lon, centre_lon) <= LAT_MAX) {
        /* On the near side of the globe a meridian only bends toward the origin. */
        double south = sphere_separation(origin, (struct point){box.south, lon});
        double north = sphere_separation(origin, (struct point){box.north, lon});
        return (south > north ? south : north) * (1 + SLACK);
    }
    struct meridian side = meridian_of(origin, box, lon);
    double greatest = side.south_end > side.north_end ? side.south_end : side.north_end;
    if (side.south_slope < 0 && side.north_slope > 0) {
        greatest = separation_beyond(side.haversine_at_turn);
    }
    return greatest * (1 + SLACK);
}

struct sphere_cap sphere_cap_around(struct box box) {
    struct point middle = {
        clamp((int32_t)(((int64_t)box.south + box.north) / 2), -LAT_MAX, LAT_MAX),
        clamp((int32_t)(((int64_t)box.west + box.east) / 2), -LON_MAX, LON_MAX)};
    struct sphere_origin centre = sphere_origin(middle);
    return (struct sphere_cap){centre, sphere_metres(sphere_max_separation(&centre, box))};
}
