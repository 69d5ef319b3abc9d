#include "index/geo/corridor.h"

static const struct line_stretch WHOLE_LINE = {0, SIZE_MAX};

void corridor_restart(struct corridor *corridor, const struct work_meter *meter) {
    corridor->meter = meter;
    corridor->focus = WHOLE_LINE;
    corridor->is_focused = false;
    corridor->has_last = false;
}

void corridor_focus(struct corridor *corridor, double from_m, double to_m) {
    corridor->focus = line_stretch_between(corridor->line, from_m, to_m);
    corridor->is_focused = true;
}

struct bounds corridor_bounds(const struct corridor *corridor) {
    double separation = sphere_separation_of_metres(corridor->radius_m);
    return separation < INFINITY ? bounds_around_box(line_box(corridor->line), separation)
                                 : BOUNDS_WORLD;
}

struct line_place corridor_locate(struct corridor *corridor, struct point point) {
    if (!corridor->has_last || point.lat != corridor->last_point.lat ||
        point.lon != corridor->last_point.lon) {
        corridor->has_last = true;
        corridor->last_point = point;
        corridor->last_place =
            line_locate(corridor->line, WHOLE_LINE, point, corridor->radius_m, corridor->meter);
    }
    return corridor->last_place;
}

bool corridor_contains(struct corridor *corridor, struct point point) {
    double distance_m = corridor_locate(corridor, point).distance_m;
    return distance_m < INFINITY && distance_m >= corridor->min_radius_m;
}

/* By the triangle inequality, no point of the box is nearer to the line or farther from it than the
 * box's middle by more than its distance from that middle. The rest of the line may be nearer than
 * the focus. */
enum relation corridor_relation(const struct corridor *corridor, struct box box) {
    struct sphere_origin middle =
        sphere_origin((struct point){(int32_t)(((int64_t)box.south + box.north) / 2),
                                     (int32_t)(((int64_t)box.west + box.east) / 2)});
    double spread_m = sphere_metres(sphere_max_separation(&middle, box)) + 2 * EDGE_TOLERANCE_M;
    double distance_m = line_locate(corridor->line, corridor->focus, middle.point,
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
