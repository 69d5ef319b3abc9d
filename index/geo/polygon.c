/* Point in polygon by ray casting: a ray from the point due north crosses a ring an odd number of
 * times exactly if the point is inside. Sides are decided by a cross product of integers, so no
 * rounding can put a point on the wrong side of an edge.
 *
 * Testing every edge would cost a million steps for each point. A tree of their boxes yields those
 * near the ray in their original order, ring after ring and part after part, so a few bits of state
 * serve any number of them.
 *
 * Tests are made between -180 and 180. A ring that reaches beyond is copied once for each lap:
 * each shift by whole turns that brings some of it into that range.
 *
 * A box that no edge touches is wholly inside or wholly outside, and one corner tells which. */
#include "index/geo/polygon.h"

#include <assert.h>

#include "base/memory.h"
#include "index/geo/box_tree.h"
#include "index/geo/edge.h"

struct border_edge {
    struct edge edge;
    uint32_t lap; /* the edges that share a parity: one lap of a ring, or all if it never closes */
    uint32_t part : 31;
    bool is_hole : 1;
};

struct polygon {
    struct border_edge *edges;
    size_t edge_count;
    size_t edge_capacity;
    uint64_t edges_counted; /* against POLYGON_MAX_EDGES */
    uint32_t lap_count;
    uint32_t part_count;
    bool contains_south_pole;
    struct box_tree tree;
};

struct polygon *polygon_new(void) {
    return memory_new(1, sizeof(struct polygon));
}

void polygon_free(struct polygon *polygon) {
    if (!polygon) {
        return;
    }
    box_tree_free(&polygon->tree);
    free(polygon->edges);
    free(polygon);
}

/* Adds the edge to the current lap, unless it lies off the map. */
static void add_edge(struct polygon *polygon, struct vertex a, struct vertex b, int64_t shift,
                     bool is_hole) {
    struct edge edge = edge_between(a, b);
    edge.west_lon += shift;
    edge.east_lon += shift;
    if (edge.east_lon < -LON_MAX || edge.west_lon > LON_MAX) {
        return;
    }
    polygon->edges = memory_grow(polygon->edges, &polygon->edge_capacity, polygon->edge_count + 1,
                                 sizeof *polygon->edges);
    polygon->edges[polygon->edge_count++] =
        (struct border_edge){edge, polygon->lap_count, polygon->part_count & INT32_MAX, is_hole};
}

/* Rounds down, where C's division rounds toward zero. */
static int64_t whole_turns(int64_t lon) {
    return lon / LON_TURN - (lon % LON_TURN < 0);
}

static bool add_ring(struct polygon *polygon, const struct ring *ring, bool is_hole) {
    int64_t west = ring->vertices[0].lon;
    int64_t east = west;
    for (size_t at = 0; at < ring->count; at++) {
        int64_t lon = ring_next(ring, at).lon;
        west = lon < west ? lon : west;
        east = lon > east ? lon : east;
    }
    int64_t first_turn = -whole_turns(east + LON_MAX);
    int64_t last_turn = whole_turns(LON_MAX - west);
    polygon->edges_counted += (uint64_t)(last_turn - first_turn + 1) * ring->count;
    if (polygon->edges_counted > POLYGON_MAX_EDGES) {
        return false;
    }
    for (int64_t turn = first_turn; turn <= last_turn; turn++) {
        polygon->lap_count += turn == first_turn || ring->winding == 0;
        for (size_t at = 0; at < ring->count; at++) {
            add_edge(polygon, ring->vertices[at], ring_next(ring, at), turn * LON_TURN, is_hole);
        }
    }
    return true;
}

/* For an outer ring that circles the globe. If a hole does too, both take the pole that lies beyond
 * the hole, so that the band between them remains. */
static bool outer_encloses_north(const struct ring *rings, size_t count) {
    double lat = ring_mean_lat(&rings[0]);
    for (size_t at = 1; at < count; at++) {
        if (ring_circles_globe(&rings[at])) {
            return ring_mean_lat(&rings[at]) >= lat;
        }
    }
    return lat >= 0;
}

bool polygon_add_part(struct polygon *polygon, const struct ring *rings, size_t count) {
    assert(count > 0 && !polygon->tree.levels[0]);
    polygon->part_count++;
    double outer_lat = ring_circles_globe(&rings[0]) ? ring_mean_lat(&rings[0]) : 0;
    for (size_t at = 0; at < count; at++) {
        bool is_hole = at > 0;
        if (!add_ring(polygon, &rings[at], is_hole)) {
            return false;
        }
        if (!ring_circles_globe(&rings[at])) {
            continue;
        }
        /* Rays are cast northward, so a ring about the north pole needs a lid beyond the pole. */
        if (is_hole ? ring_mean_lat(&rings[at]) >= outer_lat : outer_encloses_north(rings, count)) {
            add_edge(polygon, (struct vertex){-LON_MAX, LAT_MAX + 1},
                     (struct vertex){LON_MAX, LAT_MAX + 1}, 0, is_hole);
        } else {
            polygon->contains_south_pole |= !is_hole;
        }
    }
    return true;
}

void polygon_finish(struct polygon *polygon) {
    assert(!polygon->tree.levels[0]);
    struct box *boxes = memory_new(polygon->edge_count, sizeof *boxes);
    for (size_t at = 0; at < polygon->edge_count; at++) {
        boxes[at] = edge_box(&polygon->edges[at].edge);
    }
    polygon->tree = box_tree_of(boxes, polygon->edge_count);
}

struct bounds polygon_bounds(const struct polygon *polygon) {
    struct box box = box_tree_box(&polygon->tree);
    return bounds_of_span(box.west, polygon->contains_south_pole ? -LAT_MAX : box.south, box.east,
                          box.north > LAT_MAX ? LAT_MAX : box.north);
}

struct edge_search {
    struct area_search boxes; /* first, so that the visitor can find the rest */
    const struct polygon *polygon;
    /* Of a ray: */
    const struct border_edge *last; /* the edge that it met last; NULL at first */
    bool is_odd;                    /* it has crossed that edge's lap an odd number of times */
    bool is_on_border;              /* its foot lies on that lap */
    bool is_in_part;                /* by the earlier laps of that edge's part */
};

static bool search_edges(struct edge_search *search, uint64_t *work) {
    bool has_ended = box_tree_search_area(&search->polygon->tree, &search->boxes);
    *work += search->boxes.work;
    return has_ended;
}

/* Applies what the ray has learnt of a lap to its part. The outer ring's laps come first. */
static void end_lap(struct edge_search *ray) {
    if (ray->last->is_hole) {
        ray->is_in_part &= !ray->is_odd || ray->is_on_border;
    } else {
        ray->is_in_part |= ray->is_odd || ray->is_on_border;
    }
    ray->is_odd = false;
    ray->is_on_border = false;
}

/* Ends as soon as a whole part is known to contain the foot of the ray. */
static bool cross_ray(struct area_search *search, size_t place) {
    struct edge_search *ray = (struct edge_search *)search;
    const struct border_edge *border = &ray->polygon->edges[place];
    if (ray->last && border->lap != ray->last->lap) {
        end_lap(ray);
        if (ray->is_in_part && border->part != ray->last->part) {
            return true;
        }
    }
    ray->last = border;
    const struct edge *edge = &border->edge;
    int32_t lat = search->area.south;
    int32_t lon = search->area.west;
    int side = edge_side_of(edge, lat, lon);
    /* The test of latitude is for an edge along the ray, which may begin north of its foot. */
    ray->is_on_border |= side == 0 && (lat >= edge->west_lat || lat >= edge->east_lat);
    /* An edge owns its west end only, so a vertex on the ray counts once. */
    ray->is_odd ^= side < 0 && lon < edge->east_lon;
    return false;
}

bool polygon_contains(const struct polygon *polygon, struct point point, uint64_t *work) {
    int32_t lon = point.lon == LON_MAX ? -LON_MAX : point.lon;
    struct edge_search ray = {{.area = {lon, point.lat, lon, LAT_MAX + 1}, .visit = cross_ray},
                              .polygon = polygon};
    bool is_decided = search_edges(&ray, work);
    if (!is_decided && ray.last) {
        end_lap(&ray);
    }
    return ray.is_in_part;
}

static bool touch_box(struct area_search *search, size_t place) {
    const struct edge *edge = &((struct edge_search *)search)->polygon->edges[place].edge;
    struct box box = search->area;
    int sides = edge_side_of(edge, box.south, box.west) + edge_side_of(edge, box.south, box.east) +
                edge_side_of(edge, box.north, box.west) + edge_side_of(edge, box.north, box.east);
    return abs(sides) != 4;
}

enum relation polygon_relation(const struct polygon *polygon, struct box box, uint64_t *work) {
    struct edge_search border = {{.area = box, .visit = touch_box}, .polygon = polygon};
    if (search_edges(&border, work)) {
        return RELATION_PARTLY;
    }
    return polygon_contains(polygon, (struct point){box.south, box.west}, work) ? RELATION_INSIDE
                                                                                : RELATION_OUTSIDE;
}
