/* Point in polygon by ray casting: a ray from the point due north crosses a ring an odd number of
 * times exactly if the point is inside. Sides are decided by a cross product of integers, so no
 * rounding can put a point on the wrong side of an edge.
 *
 * Testing every edge would cost a million steps for each point. The tree of boxes yields the runs
 * near the ray in their order, ring after ring and part after part, so a few bits of state serve
 * any number of them. A run that lies wholly north of the point crosses the ray an odd number of
 * times exactly if its two ends lie on different sides.
 *
 * A box that no edge touches is wholly inside or wholly outside, and one corner tells which. */
#include "index/geo/polygon.h"

struct run_search {
    struct area_search boxes; /* first, so that the visitor can find the rest */
    const struct shape *shape;
    /* Of a ray: */
    uint32_t lap; /* these three of the run that it met last; 0 at first */
    uint32_t part;
    bool is_hole;
    bool is_odd;       /* it has crossed that lap an odd number of times */
    bool is_on_border; /* its foot lies on that lap */
    bool is_in_part;   /* by the earlier laps of that part */
};

static bool search_runs(struct run_search *search, uint64_t *work) {
    bool has_ended = box_tree_search_area(search->shape->tree, &search->boxes);
    *work += search->boxes.work;
    return has_ended;
}

/* Applies what the ray has learnt of a lap to its part. The outer ring's laps come first. */
static void end_lap(struct run_search *ray) {
    if (ray->is_hole) {
        ray->is_in_part &= !ray->is_odd || ray->is_on_border;
    } else {
        ray->is_in_part |= ray->is_odd || ray->is_on_border;
    }
    ray->is_odd = false;
    ray->is_on_border = false;
}

static void cross_edges(struct run_search *ray, const struct run *run) {
    int32_t lat = ray->boxes.area.south;
    int32_t lon = ray->boxes.area.west;
    struct vertex from = run_vertex(ray->shape, run, 0);
    for (uint32_t at = 1; at <= run->edge_count; at++) {
        struct vertex to = run_vertex(ray->shape, run, at);
        if ((from.lon <= lon || to.lon <= lon) && (from.lon >= lon || to.lon >= lon)) {
            struct edge edge = edge_between(from, to);
            int side = edge_side_of(&edge, lat, lon);
            /* The test of latitude is for an edge along the ray, which may miss its foot. */
            ray->is_on_border |= side == 0 && (lat >= from.lat || lat >= to.lat) &&
                                 (lat <= from.lat || lat <= to.lat);
            /* An edge owns its west end only, so a vertex on the ray counts once. */
            ray->is_odd ^= side < 0 && lon < edge.east_lon;
        }
        from = to;
    }
}

/* Ends as soon as a whole part is known to contain the foot of the ray. */
static bool cross_ray(struct area_search *search, size_t leaf) {
    struct run_search *ray = (struct run_search *)search;
    struct run run = shape_run(ray->shape, leaf);
    search->work++;
    if (run.kind >= RUN_LINE) {
        return false;
    }
    if (run.lap != ray->lap) {
        end_lap(ray);
        if (ray->is_in_part && run.part != ray->part) {
            return true;
        }
        ray->lap = run.lap;
        ray->part = run.part;
        ray->is_hole = run.kind == RUN_HOLE || run.kind == RUN_HOLE_LID;
    }
    if (box_tree_leaf(ray->shape->tree, leaf).south > search->area.south) {
        ray->is_odd ^= (run_vertex(ray->shape, &run, 0).lon <= search->area.west) !=
                       (run_vertex(ray->shape, &run, run.edge_count).lon <= search->area.west);
    } else {
        cross_edges(ray, &run);
    }
    return false;
}

bool polygon_contains(const struct shape *shape, struct point point, uint64_t *work) {
    int32_t lon = point.lon == LON_MAX ? -LON_MAX : point.lon;
    struct run_search ray = {{.area = {lon, point.lat, lon, LAT_MAX + 1}, .visit = cross_ray},
                             .shape = shape};
    bool is_decided = search_runs(&ray, work);
    if (!is_decided) {
        end_lap(&ray);
    }
    return ray.is_in_part;
}

static bool edge_touches_box(const struct edge *edge, struct box box) {
    if (!box_intersects(edge_box(edge), box)) {
        return false;
    }
    int sides = edge_side_of(edge, box.south, box.west) + edge_side_of(edge, box.south, box.east) +
                edge_side_of(edge, box.north, box.west) + edge_side_of(edge, box.north, box.east);
    return abs(sides) != 4;
}

static bool touch_box(struct area_search *search, size_t leaf) {
    const struct shape *shape = ((struct run_search *)search)->shape;
    struct run run = shape_run(shape, leaf);
    search->work++;
    for (uint32_t at = 0; at < run.edge_count; at++) {
        struct edge edge = run_edge(shape, &run, at);
        if (edge_touches_box(&edge, search->area)) {
            return true;
        }
    }
    return false;
}

enum relation polygon_relation(const struct shape *shape, struct box box, uint64_t *work) {
    struct run_search border = {{.area = box, .visit = touch_box}, .shape = shape};
    if (search_runs(&border, work)) {
        return RELATION_PARTLY;
    }
    return polygon_contains(shape, (struct point){box.south, box.west}, work) ? RELATION_INSIDE
                                                                              : RELATION_OUTSIDE;
}
