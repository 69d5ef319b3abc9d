/* Where a query looks: the intersection of a range of distances from a centre, a box, a
 * polygon and a corridor, each optional. */
#pragma once

#include "index/geo/corridor.h"
#include "index/geo/planar.h"
#include "index/geo/polygon.h"

struct region {
    bool has_centre;
    struct sphere_origin origin;
    double min_separation; /* both inclusive */
    double max_separation;
    double min_radius_m; /* the same two in metres */
    double radius_m;
    struct planar_circle planar; /* of the radius, if that makes a small disc */
    bool has_bbox;
    struct bounds bbox;
    const struct shape *polygon; /* borrowed; may be NULL. It has only an area, and no radius */
    struct corridor *corridor;   /* likewise */
    struct bounds bounds;        /* never smaller than the region */
};

struct region region_everywhere(void);

/* A radius of INFINITY sets only the centre. */
void region_set_radius(struct region *region, struct point centre, double min_radius_m,
                       double radius_m);
void region_set_bbox(struct region *region, struct bounds bbox);
void region_set_polygon(struct region *region, const struct shape *polygon);
void region_set_corridor(struct region *region, struct corridor *corridor);

static inline bool region_has_radius(const struct region *region) {
    return region->min_separation > 0 || region->max_separation < INFINITY;
}

static inline bool region_has_geometry(const struct region *region) {
    return region->has_bbox || region->polygon || region->corridor;
}

static inline bool region_radius_contains(const struct region *region, double separation) {
    return (separation >= region->min_separation) & (separation <= region->max_separation);
}

/* These add what the polygon costs to *work. The "geometry" is all but the centre's distances. */
bool region_geometry_contains(const struct region *region, struct point point, uint64_t *work);
bool region_contains_exactly(const struct region *region, struct point point, uint64_t *work);

/* The same answer, by the flat circle where that is sure. A count asks this of each row on a
 * border, where a call would cost as much as the test. */
__attribute__((always_inline)) static inline bool
region_contains(const struct region *region, struct point point, uint64_t *work) {
    const struct planar_circle *planar = &region->planar;
    if (!planar->is_usable || !box_contains(planar->bbox, point)) {
        return region_contains_exactly(region, point, work);
    }
    double square = planar_square_of_point(planar, point);
    if (planar_is_in_doubt(planar, square)) {
        return region_contains_exactly(region, point, work);
    }
    bool is_in_circle = square <= planar->surely_inside;
    if (!region_has_geometry(region)) {
        return is_in_circle;
    }
    return is_in_circle && region_geometry_contains(region, point, work);
}

/* RELATION_PARTLY when in doubt. */
enum relation region_geometry_relation(const struct region *region, struct box box, uint64_t *work);
enum relation region_relation(const struct region *region, struct box box, uint64_t *work);

/* Whether a shape is at such a distance from the centre, and shares a point with each other part of
 * the region. Damaged bytes meet nothing. Results are void once the meter has said no. */
bool region_meets_shape(const struct region *region, struct slice bytes,
                        const struct work_meter *meter);
bool region_geometry_meets_shape(const struct region *region, const struct shape *shape,
                                 const struct work_meter *meter);

/* RELATION_INSIDE if every shape within the bounds meets the region, RELATION_OUTSIDE if none can.
 */
enum relation region_relation_to_bounds(const struct region *region, const struct bounds *bounds,
                                        uint64_t *work);
