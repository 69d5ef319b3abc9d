#include "index/geo/corridor.h"

#include "index/geo/meeting.h"
#include "index/geo/polygon.h"

void corridor_restart(struct corridor *corridor, const struct work_meter *meter) {
    corridor->meter = meter;
    corridor->focus = STRETCH_ALL;
    corridor->is_focused = false;
    corridor->has_last = false;
}

void corridor_focus(struct corridor *corridor, double from_m, double to_m) {
    corridor->focus = line_stretch_between(corridor->line, from_m, to_m);
    corridor->is_focused = true;
}

struct bounds corridor_bounds(const struct corridor *corridor) {
    double reach_m = fmax(corridor->radius_m - corridor->shape->radius_m, 0);
    return bounds_around_box(shape_bbox(corridor->shape->bytes),
                             sphere_separation_of_metres(reach_m));
}

struct line_place corridor_locate(struct corridor *corridor, struct point point) {
    if (!corridor->has_last || point.lat != corridor->last_point.lat ||
        point.lon != corridor->last_point.lon) {
        corridor->last_point = point;
        struct sphere_origin centre = sphere_origin(point);
        struct shape_place place = shape_locate(corridor->shape, STRETCH_ALL, &centre,
                                                corridor->radius_m, corridor->meter);
        corridor->has_last = work_meter_spend(corridor->meter, 0); /* or else the place is void */
        bool is_measured = corridor->line && place.distance_m < INFINITY;
        corridor->last_place = (struct line_place){
            place.distance_m, is_measured ? line_along_m(corridor->line, &place) : 0};
    }
    return corridor->last_place;
}

bool corridor_contains(struct corridor *corridor, struct point point) {
    double distance_m = corridor_locate(corridor, point).distance_m;
    return distance_m < INFINITY && distance_m >= corridor->min_radius_m;
}

static bool area_covers(const struct corridor *corridor, struct box box) {
    uint64_t work = 0;
    bool is_inside = corridor->shape->flags & SHAPE_HAS_AREA &&
                     polygon_relation(corridor->shape, box, &work) == RELATION_INSIDE;
    work_meter_spend(corridor->meter, work);
    return is_inside;
}

/* By the triangle inequality, no point of the box is nearer to the line or farther from it than the
 * box's middle by more than its distance from that middle. The rest of the line may be nearer than
 * the focus. */
enum relation corridor_relation(const struct corridor *corridor, struct box box) {
    if (area_covers(corridor, box)) {
        return corridor->min_radius_m > 0 ? RELATION_OUTSIDE : RELATION_INSIDE;
    }
    struct sphere_cap cap = sphere_cap_around(box);
    double spread_m = cap.radius_m + 2 * EDGE_TOLERANCE_M;
    double distance_m = shape_locate(corridor->shape, corridor->focus, &cap.centre,
                                     corridor->radius_m + spread_m, corridor->meter)
                            .distance_m;
    if (distance_m == INFINITY || distance_m + spread_m < corridor->min_radius_m) {
        return RELATION_OUTSIDE;
    }
    double least_m = corridor->is_focused ? 0 : fmax(distance_m - spread_m, 0);
    return distance_m + spread_m <= corridor->radius_m && least_m >= corridor->min_radius_m
               ? RELATION_INSIDE
               : RELATION_PARTLY;
}

bool corridor_meets(const struct corridor *corridor, const struct shape *shape) {
    const struct work_meter *meter = corridor->meter;
    return shapes_meet(corridor->shape, shape, corridor->radius_m + shape->radius_m, meter) &&
           (corridor->min_radius_m == 0 ||
            !shapes_meet(corridor->shape, shape, corridor->min_radius_m + shape->radius_m, meter));
}
