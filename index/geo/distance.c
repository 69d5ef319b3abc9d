#include "index/geo/distance.h"

#include "index/geo/polygon.h"

static double separation_of_vertex(const struct edge_search *search, const struct run *run,
                                   uint32_t at) {
    uint32_t vertex = run->first_vertex + (run->kind == RUN_POINT ? 0 : at);
    return sphere_separation(&search->boxes.centre, shape_vertex(search->shape, vertex));
}

static void offer_edges(struct edge_search *search, const struct run *run,
                        struct near_group *group) {
    double end = -1; /* the separation at which the last edge ended, if it is known */
    for (uint32_t at = 0; at < run->edge_count && !run_is_lid(run); at++) {
        struct edge edge = run_edge(search->shape, run, at);
        if (!bounds_intersect(&search->boxes.reach, edge_box(&edge))) {
            end = -1;
            continue;
        }
        double start = end < 0 ? separation_of_vertex(search, run, at) : end;
        end = separation_of_vertex(search, run, at + 1);
        double least = edge_min_separation(&edge, start < end ? start : end);
        near_group_offer(group, &search->boxes, (struct near_box){least, at});
    }
}

static bool visit_run(struct near_search *boxes, size_t leaf) {
    struct edge_search *search = (struct edge_search *)boxes;
    struct run run = shape_run(search->shape, leaf);
    struct near_group group;
    group.count = 0;
    offer_edges(search, &run, &group);
    boxes->work++;
    for (size_t at = 0; at < group.count && group.boxes[at].separation <= boxes->most_separation;
         at++) {
        if (search->visit(search, &run, (uint32_t)group.boxes[at].place)) {
            return true;
        }
    }
    return false;
}

bool edge_search_run(struct edge_search *search) {
    search->boxes.visit = visit_run;
    return box_tree_search_near(search->shape->tree, &search->boxes);
}

bool edge_search_pay(struct edge_search *search, const struct work_meter *meter) {
    uint64_t work = search->boxes.work;
    search->boxes.work = 0;
    return work_meter_spend(meter, work);
}

struct locating {
    struct edge_search search; /* first, so that the visitor can find the rest */
    const struct work_meter *meter;
    struct shape_place best; /* until an edge is close enough, it has the limit and no vertex */
};

static void narrow_search(struct locating *locating) {
    locating->search.boxes.most_separation =
        sphere_separation_of_metres(locating->best.distance_m + EDGE_TOLERANCE_M);
}

static bool try_edge(struct edge_search *search, const struct run *run, uint32_t at) {
    struct locating *locating = (struct locating *)search;
    struct shape_place *best = &locating->best;
    struct vertex from = run_vertex(search->shape, run, at);
    struct vertex to = run_vertex(search->shape, run, at + 1);
    struct edge edge = edge_between(from, to);
    struct edge_place place =
        edge_closest(&edge, &search->boxes.centre, best->distance_m, &search->boxes.work);
    uint32_t vertex = run->first_vertex + at;
    if (place.distance_m < best->distance_m ||
        (place.distance_m == best->distance_m && vertex < best->vertex)) {
        *best =
            (struct shape_place){place.distance_m, vertex, to.lon < from.lon, edge, place.share};
        narrow_search(locating);
    }
    return !edge_search_pay(search, locating->meter);
}

static bool area_contains(const struct shape *shape, struct point point,
                          const struct work_meter *meter) {
    uint64_t work = 0;
    struct bounds bounds = bounds_of_bbox(shape_bbox(shape->bytes));
    bool is_inside = shape->flags & SHAPE_HAS_AREA && bounds_contain(&bounds, point) &&
                     polygon_contains(shape, point, &work);
    work_meter_spend(meter, work);
    return is_inside;
}

struct shape_place shape_locate(const struct shape *shape, struct stretch stretch,
                                const struct sphere_origin *centre, double most_m,
                                const struct work_meter *meter) {
    if (area_contains(shape, centre->point, meter)) {
        return (struct shape_place){.distance_m = 0};
    }
    struct locating locating = {{{*centre, .stretch = stretch}, shape, try_edge},
                                meter,
                                {.distance_m = most_m, .vertex = UINT32_MAX}};
    narrow_search(&locating);
    edge_search_run(&locating.search);
    edge_search_pay(&locating.search, meter);
    if (locating.best.vertex == UINT32_MAX) {
        return (struct shape_place){.distance_m = INFINITY};
    }
    return locating.best;
}

/* The tolerance keeps the rounding of the sum from deciding anything. */
static struct shape_place locate_grown(const struct shape *shape,
                                       const struct sphere_origin *centre, double most_m,
                                       const struct work_meter *meter) {
    return shape_locate(shape, STRETCH_ALL, centre, most_m + shape->radius_m + EDGE_TOLERANCE_M,
                        meter);
}

double shape_distance_m(const struct shape *shape, const struct sphere_origin *centre,
                        double most_m, const struct work_meter *meter) {
    double distance_m = locate_grown(shape, centre, most_m, meter).distance_m - shape->radius_m;
    return distance_m <= most_m ? fmax(distance_m, 0) : INFINITY;
}

bool shape_contains(const struct shape *shape, const struct sphere_origin *centre,
                    const struct work_meter *meter) {
    if (shape_is_only(shape, SHAPE_HAS_AREA) && shape->radius_m == 0) {
        return area_contains(shape, centre->point, meter);
    }
    return shape_distance_m(shape, centre, 0, meter) == 0;
}

struct point shape_closest_point(const struct shape *shape, const struct sphere_origin *centre,
                                 double distance_m) {
    if (distance_m == 0) {
        return centre->point;
    }
    struct shape_place place = locate_grown(shape, centre, distance_m, NULL);
    return edge_point_toward(&place.edge, place.share, centre, shape->radius_m);
}
