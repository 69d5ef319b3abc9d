#include "index/geo/patch.h"

/* The flat formula drops the terms of second order in the angles, so its relative error is below
 * the sum of their squares, as long as longitude keeps most of its width across the circle. */
struct patch patch_of_circle(const struct origin *origin, double separation,
                             const struct bounds *hull) {
    struct box box = hull->boxes[0];
    double lat_reach = ((double)box.north - origin->point.lat) * RADIANS_PER_UNIT;
    double lon_reach = ((double)box.east - box.west) / 2 * RADIANS_PER_UNIT;
    double error = lat_reach * lat_reach + lon_reach * lon_reach + 1e-9;
    double square = 4 * separation / (RADIANS_PER_UNIT * RADIANS_PER_UNIT);
    return (struct patch){
        .is_usable = hull->count == 1 && error < 0.002,
        .hull = box,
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

enum relation patch_relation(const struct patch *patch, struct box box) {
    struct box part = box_overlap(box, patch->hull);
    double west = part.west - patch->centre.lon;
    double east = part.east - patch->centre.lon;
    double south = part.south - patch->centre.lat;
    double north = part.north - patch->centre.lat;
    bool widens_north = patch->width_per_lat > 0;
    double least = patch_square(patch, larger(larger(south, -north), 0),
                                larger(larger(west, -east), 0), widens_north ? south : north);
    double most = patch_square(patch, larger(-south, north), larger(-west, east),
                               widens_north ? north : south);
    if (least > patch->surely_outside) {
        return RELATION_OUTSIDE;
    }
    return most <= patch->surely_inside && box_covers(patch->hull, box) ? RELATION_INSIDE
                                                                        : RELATION_PARTLY;
}
