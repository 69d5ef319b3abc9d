/* The planar approximation. For small angles the haversine formula becomes Pythagoras:
 *
 *     4 * separation = dlat^2 + cos(lat0) * cos(lat) * dlon^2
 *
 * with cos(lat) replaced by its tangent at the centre. That drops the terms of second order in the
 * angles, so the relative error is below the sum of their squares, as long as longitude keeps most
 * of its width across the circle. The radius, shrunk and grown by that error, gives two limits. The
 * approximation decides only below the one and above the other, so no answer depends on it. */
#include "index/geo/planar.h"

#include <assert.h>

struct planar_circle planar_circle_of(const struct sphere_origin *origin, double separation,
                                      const struct bounds *bounds) {
    struct box box = bounds->boxes[0];
    double lat_reach = ((double)box.north - origin->point.lat) * RADIANS_PER_UNIT;
    double lon_reach = ((double)box.east - box.west) / 2 * RADIANS_PER_UNIT;
    double error = lat_reach * lat_reach + lon_reach * lon_reach + 1e-9;
    double square = 4 * separation / (RADIANS_PER_UNIT * RADIANS_PER_UNIT);
    return (struct planar_circle){
        .is_usable = bounds->count == 1 && error < 0.002,
        .bbox = box,
        .centre = origin->point,
        .width = origin->cos_lat * origin->cos_lat,
        .width_per_lat = -origin->cos_lat * origin->sin_lat * RADIANS_PER_UNIT,
        .surely_inside = square * (1 - error),
        .surely_outside = square * (1 + error),
    };
}

static double larger(double a, double b) {
    return a > b ? a : b;
}

/* Each term grows with its own offset, so the extremes of the terms bound the sum. */
enum relation planar_relation(const struct planar_circle *planar, struct box box) {
    assert(planar->is_usable);
    struct box part = box_intersection(box, planar->bbox);
    double west = part.west - planar->centre.lon;
    double east = part.east - planar->centre.lon;
    double south = part.south - planar->centre.lat;
    double north = part.north - planar->centre.lat;
    bool widens_north = planar->width_per_lat > 0;
    double least = planar_square(planar, larger(larger(south, -north), 0),
                                 larger(larger(west, -east), 0), widens_north ? south : north);
    double most = planar_square(planar, larger(-south, north), larger(-west, east),
                                widens_north ? north : south);
    if (least > planar->surely_outside) {
        return RELATION_OUTSIDE;
    }
    return most <= planar->surely_inside && box_covers(planar->bbox, box) ? RELATION_INSIDE
                                                                          : RELATION_PARTLY;
}
