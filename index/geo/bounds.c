#include "index/geo/bounds.h"

#include <assert.h>

struct bounds bounds_of_span(int64_t west, int32_t south, int64_t east, int32_t north) {
    assert(west <= east && south <= north);
    if (east - west >= LON_TURN) {
        return (struct bounds){{{-LON_MAX, south, LON_MAX, north}}, 1};
    }
    int64_t shift = lon_wrapped(west) - west;
    if (west + shift == -LON_MAX) {
        shift += LON_TURN;
    }
    west += shift;
    east += shift;
    if (east < LON_MAX) {
        return (struct bounds){{{(int32_t)west, south, (int32_t)east, north}}, 1};
    }
    return (struct bounds){{{-LON_MAX, south, (int32_t)(east - LON_TURN), north},
                            {(int32_t)west, south, LON_MAX, north}},
                           2};
}

struct box bounds_to_bbox(const struct bounds *bounds) {
    const struct box *boxes = bounds->boxes;
    if (bounds->count == 1 || boxes[0].east == -LON_MAX) {
        return boxes[bounds->count - 1];
    }
    return (struct box){boxes[1].west == LON_MAX ? -LON_MAX : boxes[1].west, boxes[0].south,
                        boxes[0].east, boxes[0].north};
}

/* Rounds outward: a box one unit too small would drop a point on the rim. */
static int64_t units_at_least(double radians) {
    return (int64_t)(radians * (1 / RADIANS_PER_UNIT)) + 2;
}

/* A circle is widest poleward of its centre, where two meridians touch it. They lie
 * asin(sin(radius) / cos(lat)) away, which is more than the obvious radius / cos(lat). */
static inline struct bounds grow_box(struct box box, double least_cos_lat, double separation) {
    int64_t lat_reach = units_at_least(sphere_radians(separation));
    int64_t south = box.south - lat_reach;
    int64_t north = box.north + lat_reach;
    int64_t lon_reach = LON_MAX;
    if (south > -LAT_MAX && north < LAT_MAX) {
        double sine = sphere_sine((double)lat_reach * RADIANS_PER_UNIT) / least_cos_lat;
        lon_reach = units_at_least(sine < 1 - 1e-9 ? sphere_arcsine(sine) : M_PI / 2);
    }
    return bounds_of_span(box.west - lon_reach, south < -LAT_MAX ? -LAT_MAX : (int32_t)south,
                          box.west + bbox_width(box) + lon_reach,
                          north > LAT_MAX ? LAT_MAX : (int32_t)north);
}

struct bounds bounds_of_circle(const struct sphere_origin *origin, double separation) {
    struct point centre = origin->point;
    return grow_box((struct box){centre.lon, centre.lat, centre.lon, centre.lat}, origin->cos_lat,
                    separation);
}

struct bounds bounds_around_box(struct box box, double separation) {
    if (separation == INFINITY) {
        return BOUNDS_WORLD;
    }
    return grow_box(box, fmin(sphere_cos_lat(box.south), sphere_cos_lat(box.north)), separation);
}

bool bounds_contain(const struct bounds *bounds, struct point point) {
    return box_contains(bounds->boxes[0], point) ||
           (bounds->count > 1 && box_contains(bounds->boxes[1], point));
}

bool bounds_intersect(const struct bounds *bounds, struct box box) {
    return box_intersects(bounds->boxes[0], box) ||
           (bounds->count > 1 && box_intersects(bounds->boxes[1], box));
}

/* Bounds that touch longitude 180 hold it on both sides, so the bbox need not. */
bool bounds_intersect_bbox(const struct bounds *bounds, struct box bbox) {
    if (bbox.west <= bbox.east) {
        return bounds_intersect(bounds, bbox);
    }
    return bounds_intersect(bounds, (struct box){bbox.west, bbox.south, LON_MAX, bbox.north}) ||
           bounds_intersect(bounds, (struct box){-LON_MAX, bbox.south, bbox.east, bbox.north});
}

bool bounds_cover(const struct bounds *bounds, struct box box) {
    return box_covers(bounds->boxes[0], box) ||
           (bounds->count > 1 && box_covers(bounds->boxes[1], box));
}

double bounds_min_separation(const struct bounds *bounds, const struct sphere_origin *origin) {
    double first = sphere_min_separation(origin, bounds->boxes[0]);
    return bounds->count > 1 ? fmin(first, sphere_min_separation(origin, bounds->boxes[1])) : first;
}

double bounds_max_separation(const struct bounds *bounds, const struct sphere_origin *origin) {
    double first = sphere_max_separation(origin, bounds->boxes[0]);
    return bounds->count > 1 ? fmax(first, sphere_max_separation(origin, bounds->boxes[1])) : first;
}
