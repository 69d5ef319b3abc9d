#include "index/geo/region.h"

#include <assert.h>

#include "index/geo/meeting.h"

struct region region_everywhere(void) {
    return (struct region){
        .max_separation = INFINITY, .radius_m = INFINITY, .bounds = BOUNDS_WORLD};
}

static double area_of(const struct bounds *bounds) {
    double area = 0;
    for (size_t at = 0; at < bounds->count; at++) {
        struct box box = bounds->boxes[at];
        area += ((double)box.east - box.west + 1) * ((double)box.north - box.south + 1);
    }
    return area;
}

/* The bounds of any one part enclose the overlap of all; the smallest serve best. */
static void narrow_bounds(struct region *region, struct bounds bounds) {
    if (area_of(&bounds) < area_of(&region->bounds)) {
        region->bounds = bounds;
    }
}

void region_set_radius(struct region *region, struct point centre, double min_radius_m,
                       double radius_m) {
    assert(min_radius_m >= 0 && radius_m >= 0);
    region->has_centre = true;
    region->origin = sphere_origin(centre);
    region->min_radius_m = min_radius_m;
    region->radius_m = radius_m;
    region->min_separation = min_radius_m > 0 ? sphere_separation_of_metres(min_radius_m) : 0;
    region->max_separation = sphere_separation_of_metres(radius_m);
    if (region->max_separation < INFINITY) {
        struct bounds bounds = bounds_of_circle(&region->origin, region->max_separation);
        region->planar = planar_circle_of(&region->origin, region->max_separation, &bounds);
        region->planar.is_usable &= region->min_separation == 0;
        narrow_bounds(region, bounds);
    }
}

void region_set_bbox(struct region *region, struct bounds bbox) {
    region->has_bbox = true;
    region->bbox = bbox;
    narrow_bounds(region, bbox);
}

void region_set_polygon(struct region *region, const struct shape *polygon) {
    region->polygon = polygon;
    narrow_bounds(region, bounds_of_bbox(shape_bbox(polygon->bytes)));
}

void region_set_corridor(struct region *region, struct corridor *corridor) {
    region->corridor = corridor;
    narrow_bounds(region, corridor_bounds(corridor));
}

bool region_geometry_contains(const struct region *region, struct point point, uint64_t *work) {
    return (!region->has_bbox || bounds_contain(&region->bbox, point)) &&
           (!region->polygon || polygon_contains(region->polygon, point, work)) &&
           (!region->corridor || corridor_contains(region->corridor, point));
}

bool region_contains_exactly(const struct region *region, struct point point, uint64_t *work) {
    if (region_has_radius(region) &&
        !region_radius_contains(region, sphere_separation(&region->origin, point))) {
        return false;
    }
    return region_geometry_contains(region, point, work);
}

static enum relation weaker(enum relation a, enum relation b) {
    return a < b ? a : b;
}

enum relation region_geometry_relation(const struct region *region, struct box box,
                                       uint64_t *work) {
    enum relation relation = RELATION_INSIDE;
    if (region->has_bbox && !bounds_cover(&region->bbox, box)) {
        relation = bounds_intersect(&region->bbox, box) ? RELATION_PARTLY : RELATION_OUTSIDE;
    }
    if (region->polygon && relation != RELATION_OUTSIDE) {
        relation = weaker(relation, polygon_relation(region->polygon, box, work));
    }
    if (region->corridor && relation != RELATION_OUTSIDE) {
        relation = weaker(relation, corridor_relation(region->corridor, box));
    }
    return relation;
}

static enum relation radius_relation(const struct region *region, struct box box) {
    if (!region_has_radius(region)) {
        return RELATION_INSIDE;
    }
    if (region->planar.is_usable && box_intersects(region->planar.bbox, box)) {
        return planar_relation(&region->planar, box);
    }
    double greatest = sphere_max_separation(&region->origin, box);
    if (greatest < region->min_separation) {
        return RELATION_OUTSIDE;
    }
    if (greatest <= region->max_separation && region->min_separation == 0) {
        return RELATION_INSIDE;
    }
    double least = sphere_min_separation(&region->origin, box);
    if (least > region->max_separation) {
        return RELATION_OUTSIDE;
    }
    return region_radius_contains(region, least) && region_radius_contains(region, greatest)
               ? RELATION_INSIDE
               : RELATION_PARTLY;
}

enum relation region_relation(const struct region *region, struct box box, uint64_t *work) {
    if (!bounds_intersect(&region->bounds, box)) {
        return RELATION_OUTSIDE;
    }
    enum relation relation = radius_relation(region, box);
    return relation == RELATION_OUTSIDE
               ? relation
               : weaker(relation, region_geometry_relation(region, box, work));
}

static bool bbox_meets_shape(const struct bounds *bbox, const struct shape *shape,
                             const struct work_meter *meter) {
    return shape_meets_box(shape, bbox->boxes[0], meter) ||
           (bbox->count > 1 && shape_meets_box(shape, bbox->boxes[1], meter));
}

bool region_geometry_meets_shape(const struct region *region, const struct shape *shape,
                                 const struct work_meter *meter) {
    return (!region->has_bbox || bbox_meets_shape(&region->bbox, shape, meter)) &&
           (!region->polygon || shapes_meet(region->polygon, shape, shape->radius_m, meter)) &&
           (!region->corridor || corridor_meets(region->corridor, shape));
}

static bool radius_meets_shape(const struct region *region, const struct shape *shape,
                               const struct work_meter *meter) {
    if (region->radius_m == 0) {
        return shape_contains(shape, &region->origin, meter);
    }
    if (!region_has_radius(region)) {
        return true;
    }
    double distance_m = shape_distance_m(shape, &region->origin, region->radius_m, meter);
    return distance_m < INFINITY && distance_m >= region->min_radius_m;
}

bool region_meets_shape(const struct region *region, struct slice bytes,
                        const struct work_meter *meter) {
    struct shape shape;
    return bytes.size >= SHAPE_HEAD_BYTES &&
           bounds_intersect_bbox(&region->bounds, shape_bbox(bytes)) && shape_view(bytes, &shape) &&
           radius_meets_shape(region, &shape, meter) &&
           region_geometry_meets_shape(region, &shape, meter);
}

enum relation region_relation_to_bounds(const struct region *region, const struct bounds *bounds,
                                        uint64_t *work) {
    if (bounds->count == 1) {
        return region_relation(region, bounds->boxes[0], work);
    }
    /* A shape may meet one part of the region on each side of longitude 180. */
    if (!bounds_intersect_bbox(&region->bounds, bounds_to_bbox(bounds))) {
        return RELATION_OUTSIDE;
    }
    bool is_inside = region_relation(region, bounds->boxes[0], work) == RELATION_INSIDE &&
                     region_relation(region, bounds->boxes[1], work) == RELATION_INSIDE;
    return is_inside ? RELATION_INSIDE : RELATION_PARTLY;
}
