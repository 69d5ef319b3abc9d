#include "proto/request/conflicts.h"

#include "base/memory.h"

struct rule {
    bool is_broken;
    const char *message;
};

static inline const char *first_broken(const struct rule *rules, size_t count) {
    for (size_t at = 0; at < count; at++) {
        if (rules[at].is_broken) {
            return rules[at].message;
        }
    }
    return NULL;
}

static const char NO_CENTRE[] = "the centre is missing: give lat and lon, or from";

static bool has_ring(const struct search *search) {
    return search_has(search, PARAMETER_RADIUS) || search_has(search, PARAMETER_MIN_RADIUS);
}

static bool names_geometry(const struct search *search) {
    return search_has(search, PARAMETER_GEOMETRY) || search_has(search, PARAMETER_SHAPE);
}

static const char *conflict_in_order(const struct search *search) {
    if (!search->values.is_descending) {
        return NULL;
    }
    return search_has(search, PARAMETER_SORT)
               ? "order=desc is by distance; for the largest value first, write sort=-NAME"
               : "order=desc is by distance, so it needs lat and lon, or from";
}

const char *conflict_in_request(const struct search *search) {
    const struct search_values *values = &search->values;
    enum search_kind kind = values->kind;
    bool has_lat = search_has(search, PARAMETER_LAT);
    bool has_lon = search_has(search, PARAMETER_LON);
    bool has_centre = search_has_centre(search);
    bool has_origin = has_centre || names_geometry(search);
    const struct rule rules[] = {
        {(has_lat || has_lon) && search_has(search, PARAMETER_FROM),
         "give either from, or lat and lon, not both"},
        {has_lat && !has_lon, "lon is missing"},
        {has_lon && !has_lat, "lat is missing"},
        {search_has(search, PARAMETER_GEOMETRY) && search_has(search, PARAMETER_SHAPE),
         "give either geometry or shape, not both"},
        {!has_centre && kind == SEARCH_CONTAINING, "the place is missing: give lat and lon"},
        {!has_origin && (kind == SEARCH_NEAREST || kind == SEARCH_RADIUS || has_ring(search)),
         NO_CENTRE},
        {!has_origin && values->is_descending, conflict_in_order(search)},
        {!has_ring(search) && has_centre && kind == SEARCH_RADIUS, "radius is missing"},
        {!has_ring(search) && has_centre &&
             (kind == SEARCH_COUNT || kind == SEARCH_GRID || kind == SEARCH_DELETE),
         "radius is missing: a centre alone selects nothing"},
        {values->min_radius_m > values->radius_m, "min_radius is larger than radius"},
        {(kind == SEARCH_WITHIN || (kind == SEARCH_INTERSECTS && !has_ring(search))) &&
             !search_has(search, PARAMETER_BBOX) && !names_geometry(search),
         "bbox or geometry is missing; shape=COLLECTION/ID will do too"},
        {kind == SEARCH_GRID && !search_has(search, PARAMETER_TIER),
         "tier is missing: the grid has 2^tier cells on each axis"},
        {kind == SEARCH_DELETE && search_conditions(search) == 0,
         "a condition is missing: give a region, q, where or ids. To delete every point, give "
         "bbox=-180,-90,180,90 or drop the collection"},
        {values->explains && !format_is_json(values->format),
         "explain needs format=json or format=geojson"},
    };
    return first_broken(rules, COUNT_OF(rules));
}

static const char *conflict_with_shapes(const struct search *search) {
    enum search_kind kind = search->values.kind;
    const struct rule rules[] = {
        {kind == SEARCH_WITHIN, "the collection holds shapes, so ask intersects, which finds those "
                                "that share any point with the region"},
        {kind == SEARCH_GRID, "the collection holds shapes, and grid counts points; use count"},
        {search_has(search, PARAMETER_FROM),
         "the collection holds shapes, and from takes a point; give lat and lon, or ask intersects "
         "with shape=COLLECTION/ID and a radius"},
        {kind == SEARCH_RADIUS && !search_has_centre(search),
         "the centre is missing: give lat and lon, or for the shapes near a geometry, ask "
         "intersects with a radius"},
    };
    return first_broken(rules, COUNT_OF(rules));
}

/* Points hardly ever lie on a line, so one that has not been grown is a mistake. */
static const char *conflict_with_points(const struct search *search) {
    const struct shape *shape = &search->values.geometry.shape;
    enum search_kind kind = search->values.kind;
    bool is_own = search_has(search, PARAMETER_GEOMETRY);
    bool takes_radius =
        !search_has_centre(search) && kind != SEARCH_NEAREST && kind != SEARCH_POINTS;
    bool is_grown = shape->radius_m > 0 || (takes_radius && search_has(search, PARAMETER_RADIUS));
    bool is_thin =
        geometry_exists(&search->values.geometry) && !is_grown &&
        (is_own ? !shape_is_only(shape, SHAPE_HAS_AREA) : !(shape->flags & SHAPE_HAS_AREA));
    const struct rule rules[] = {
        {kind == SEARCH_CONTAINING,
         "the collection holds points, and containing finds shapes; use radius or within"},
        {is_thin && is_own && shape->flags & SHAPE_HAS_POINTS,
         "geometry: expected a Polygon or MultiPolygon, or a LineString or MultiLineString, got "
         "type \"Point\""},
        {is_thin && shape->flags & SHAPE_HAS_AREA,
         "geometry: it has both polygons and lines; give one kind, or a radius that grows both"},
        {is_thin && !takes_radius,
         "a line takes the place of the centre: give it with radius and no centre, to radius, "
         "within, count, grid or a delete"},
        {is_thin,
         "radius is missing: a line or a point has no area, so say how far from it to look"},
    };
    return first_broken(rules, COUNT_OF(rules));
}

static const char *conflict_without_centre(const struct search *search) {
    const struct search_values *values = &search->values;
    bool follows_line = search_follows_line(search);
    const struct rule rules[] = {
        {values->kind == SEARCH_NEAREST, NO_CENTRE},
        {values->kind == SEARCH_RADIUS && !follows_line,
         "the centre is missing: give lat and lon, or from; for the points near an area, ask "
         "within with a radius"},
        {has_ring(search) && !search_has(search, PARAMETER_RADIUS),
         "radius is missing: min_radius needs it where there is no centre"},
        {values->is_descending && !follows_line, conflict_in_order(search)},
    };
    return first_broken(rules, COUNT_OF(rules));
}

const char *conflict_when_bound(const struct search *search) {
    const char *conflict =
        search_is_of_shapes(search) ? conflict_with_shapes(search) : conflict_with_points(search);
    return conflict || search_has_centre(search) ? conflict : conflict_without_centre(search);
}
