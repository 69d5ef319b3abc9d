/* Point in polygon by ray casting: a ray from the point due north crosses a ring an odd number of
 * times exactly if the point is inside. Sides are decided by a cross product of integers, so no
 * rounding can put a point on the wrong side of an edge.
 *
 * Testing every edge would cost a million steps for each point. But consecutive edges lie close
 * together, so boxes around runs of FANOUT edges, and around runs of those boxes, make a packed
 * R-tree without sorting. A search of it yields the edges near the ray in their original order,
 * ring after ring and part after part, so a few bits of state serve any number of them.
 *
 * Tests are made between -180 and 180. A ring that reaches beyond is copied once for each lap:
 * each shift by whole turns that brings some of it into that range.
 *
 * A box that no edge touches is wholly inside or wholly outside, and one corner tells which. */
#include "index/geo/polygon.h"

#include <assert.h>

#include "base/memory.h"

__extension__ typedef __int128 int128;

enum { FANOUT = 8, MAX_LEVELS = 12 };

/* Runs eastward, and may reach past 180 or -180. */
struct edge {
    int64_t west_lon;
    int64_t east_lon;
    int32_t west_lat;
    int32_t east_lat;
    uint32_t lap; /* the edges that share a parity: one lap of a ring, or all if it never closes */
    uint32_t part : 31;
    bool is_hole : 1;
};

struct polygon {
    struct edge *edges;
    size_t edge_count;
    size_t edge_capacity;
    uint64_t edges_counted; /* against POLYGON_MAX_EDGES */
    uint32_t lap_count;
    uint32_t part_count;
    bool contains_south_pole;
    /* Level 0 has a box for each edge, and each level above one for FANOUT below. */
    struct box *levels[MAX_LEVELS];
    size_t level_sizes[MAX_LEVELS];
    size_t top_level;
};

struct polygon *polygon_new(void) {
    return memory_new(1, sizeof(struct polygon));
}

void polygon_free(struct polygon *polygon) {
    if (!polygon) {
        return;
    }
    for (size_t level = 0; level < MAX_LEVELS; level++) {
        free(polygon->levels[level]);
    }
    free(polygon->edges);
    free(polygon);
}

/* Adds the edge to the current lap, unless it lies off the map. */
static void add_edge(struct polygon *polygon, struct vertex a, struct vertex b, int64_t shift,
                     bool is_hole) {
    struct vertex west = a.lon <= b.lon ? a : b;
    struct vertex east = a.lon <= b.lon ? b : a;
    if (east.lon + shift < -LON_MAX || west.lon + shift > LON_MAX) {
        return;
    }
    polygon->edges = memory_grow(polygon->edges, &polygon->edge_capacity, polygon->edge_count + 1,
                                 sizeof *polygon->edges);
    polygon->edges[polygon->edge_count++] = (struct edge){.west_lon = west.lon + shift,
                                                          .east_lon = east.lon + shift,
                                                          .west_lat = west.lat,
                                                          .east_lat = east.lat,
                                                          .lap = polygon->lap_count,
                                                          .part = polygon->part_count & INT32_MAX,
                                                          .is_hole = is_hole};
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
    assert(count > 0 && !polygon->levels[0]);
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

static struct box box_of_edge(const struct edge *edge) {
    bool rises = edge->west_lat < edge->east_lat;
    return (struct box){edge->west_lon < -LON_MAX ? -LON_MAX : (int32_t)edge->west_lon,
                        rises ? edge->west_lat : edge->east_lat,
                        edge->east_lon > LON_MAX ? LON_MAX : (int32_t)edge->east_lon,
                        rises ? edge->east_lat : edge->west_lat};
}

void polygon_finish(struct polygon *polygon) {
    assert(polygon->edge_count > 0 && !polygon->levels[0]);
    size_t size = polygon->edge_count;
    struct box *boxes = memory_new(size, sizeof *boxes);
    for (size_t at = 0; at < size; at++) {
        boxes[at] = box_of_edge(&polygon->edges[at]);
    }
    for (size_t level = 0;; level++) {
        polygon->levels[level] = boxes;
        polygon->level_sizes[level] = size;
        polygon->top_level = level;
        if (size <= 1) {
            return;
        }
        struct box *parents = memory_new(size / FANOUT + 1, sizeof *parents);
        for (size_t at = 0; at < size; at++) {
            struct box *parent = &parents[at / FANOUT];
            *parent = at % FANOUT == 0 ? boxes[at] : box_union(*parent, boxes[at]);
        }
        boxes = parents;
        size = (size + FANOUT - 1) / FANOUT;
    }
}

struct bounds polygon_bounds(const struct polygon *polygon) {
    struct box box = polygon->levels[polygon->top_level][0];
    return bounds_of_span(box.west, polygon->contains_south_pole ? -LAT_MAX : box.south, box.east,
                          box.north > LAT_MAX ? LAT_MAX : box.north);
}

/* A visit to the edges, in order, whose boxes meet `area`. It ends when `visit` returns true. */
struct edge_search {
    const struct polygon *polygon;
    struct box area;
    bool (*visit)(struct edge_search *search, const struct edge *edge);
    uint64_t work;
    /* Of a ray: */
    const struct edge *last; /* the edge that it met last; NULL at first */
    bool is_odd;             /* it has crossed that edge's lap an odd number of times */
    bool is_on_border;       /* its foot lies on that lap */
    bool is_in_part;         /* by the earlier laps of that edge's part */
};

static bool search_level(struct edge_search *search, size_t level, size_t first) {
    const struct polygon *polygon = search->polygon;
    size_t size = polygon->level_sizes[level];
    search->work++;
    for (size_t at = first; at < first + FANOUT && at < size; at++) {
        if (!box_intersects(polygon->levels[level][at], search->area)) {
            continue;
        }
        bool has_ended;
        if (level == 0) {
            has_ended = search->visit(search, &polygon->edges[at]);
        } else {
            has_ended = search_level(search, level - 1, at * FANOUT);
        }
        if (has_ended) {
            return true;
        }
    }
    return false;
}

static bool search_edges(struct edge_search *search, uint64_t *work) {
    bool has_ended = search_level(search, search->polygon->top_level, 0);
    *work += search->work;
    return has_ended;
}

/* 1 if the place lies north of the edge's line, -1 if south, 0 if on it. */
static int side_of(const struct edge *edge, int32_t lat, int32_t lon) {
    int128 cross = (int128)(edge->east_lon - edge->west_lon) * ((int64_t)lat - edge->west_lat) -
                   (int128)(lon - edge->west_lon) * ((int64_t)edge->east_lat - edge->west_lat);
    return (cross > 0) - (cross < 0);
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
static bool cross_ray(struct edge_search *ray, const struct edge *edge) {
    if (ray->last && edge->lap != ray->last->lap) {
        end_lap(ray);
        if (ray->is_in_part && edge->part != ray->last->part) {
            return true;
        }
    }
    ray->last = edge;
    int32_t lat = ray->area.south;
    int32_t lon = ray->area.west;
    int side = side_of(edge, lat, lon);
    /* The test of latitude is for an edge along the ray, which may begin north of its foot. */
    ray->is_on_border |= side == 0 && (lat >= edge->west_lat || lat >= edge->east_lat);
    /* An edge owns its west end only, so a vertex on the ray counts once. */
    ray->is_odd ^= side < 0 && lon < edge->east_lon;
    return false;
}

bool polygon_contains(const struct polygon *polygon, struct point point, uint64_t *work) {
    int32_t lon = point.lon == LON_MAX ? -LON_MAX : point.lon;
    struct edge_search ray = {
        .polygon = polygon, .area = {lon, point.lat, lon, LAT_MAX + 1}, .visit = cross_ray};
    bool is_decided = search_edges(&ray, work);
    if (!is_decided && ray.last) {
        end_lap(&ray);
    }
    return ray.is_in_part;
}

static bool touch_box(struct edge_search *search, const struct edge *edge) {
    struct box box = search->area;
    int sides = side_of(edge, box.south, box.west) + side_of(edge, box.south, box.east) +
                side_of(edge, box.north, box.west) + side_of(edge, box.north, box.east);
    return abs(sides) != 4;
}

enum relation polygon_relation(const struct polygon *polygon, struct box box, uint64_t *work) {
    struct edge_search border = {.polygon = polygon, .area = box, .visit = touch_box};
    if (search_edges(&border, work)) {
        return RELATION_PARTLY;
    }
    return polygon_contains(polygon, (struct point){box.south, box.west}, work) ? RELATION_INSIDE
                                                                                : RELATION_OUTSIDE;
}
