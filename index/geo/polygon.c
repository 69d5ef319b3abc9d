/* Point in polygon by ray casting: a ray from the point due north crosses a ring an odd number of
 * times exactly if the point is inside. Sides are decided by a cross product of integers, so no
 * rounding can put a point on the wrong side of an edge.
 *
 * Testing every edge would cost a million steps for each point. But consecutive edges lie close
 * together, so boxes around runs of FANOUT edges, and around runs of those boxes, make a packed
 * R-tree without sorting. A search of it yields the edges near the ray in their original order,
 * part after part, so one bit of parity serves all parts.
 *
 * A box that no edge touches is wholly inside or wholly outside, and one corner tells which. */
#include "index/geo/polygon.h"

#include <assert.h>

#include "base/memory.h"

__extension__ typedef __int128 int128;

enum { FANOUT = 8, MAX_LEVELS = 12 };

/* Runs eastward. It may reach past 180; then a copy, one turn away, covers the rest. */
struct edge {
    int64_t west_lon;
    int64_t east_lon;
    int32_t west_lat;
    int32_t east_lat;
    uint32_t part;
};

struct polygon {
    struct edge *edges;
    size_t edge_count;
    size_t edge_capacity;
    uint32_t part_count;
    bool holds_south_pole;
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

static void push_edge(struct polygon *polygon, struct edge edge, int64_t shift) {
    polygon->edges =
        memory_grow(polygon->edges, &polygon->edge_capacity, polygon->edge_count + 1, sizeof edge);
    edge.west_lon += shift;
    edge.east_lon += shift;
    edge.part = polygon->part_count;
    polygon->edges[polygon->edge_count++] = edge;
}

static void add_edge(struct polygon *polygon, struct point from, int64_t step, int32_t to_lat) {
    struct edge edge = step >= 0 ? (struct edge){from.lon, from.lon + step, from.lat, to_lat, 0}
                                 : (struct edge){from.lon + step, from.lon, to_lat, from.lat, 0};
    push_edge(polygon, edge, 0);
    if (edge.east_lon >= LON_MAX) {
        push_edge(polygon, edge, -LON_TURN);
    }
    if (edge.west_lon <= -LON_MAX) {
        push_edge(polygon, edge, LON_TURN);
    }
}

static int64_t lon_step(int32_t from, int32_t to) {
    int64_t step = (int64_t)to - from;
    if (llabs(step) <= LON_MAX || llabs(step) == LON_TURN) {
        return step;
    }
    return step > 0 ? step - LON_TURN : step + LON_TURN;
}

void polygon_add_ring(struct polygon *polygon, const struct point *ring, size_t count,
                      bool is_hole) {
    assert(count > 0 && !polygon->levels[0] && (!is_hole || polygon->part_count > 0));
    polygon->part_count += !is_hole;
    int64_t winding = 0;
    double swept_lat = 0;
    for (size_t at = 0; at < count; at++) {
        struct point to = ring[(at + 1) % count];
        int64_t step = lon_step(ring[at].lon, to.lon);
        add_edge(polygon, ring[at], step, to.lat);
        winding += step;
        swept_lat += (double)step * ((double)ring[at].lat + to.lat);
    }
    if (winding / LON_TURN % 2 == 0) {
        return;
    }
    /* Rays are cast northward, so a ring about the north pole needs a lid beyond the pole. */
    if (swept_lat * (double)winding >= 0) {
        push_edge(polygon, (struct edge){-LON_MAX, LON_MAX, LAT_MAX + 1, LAT_MAX + 1, 0}, 0);
    } else {
        polygon->holds_south_pole = true;
    }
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
    return bounds_of_span(box.west, polygon->holds_south_pole ? -LAT_MAX : box.south, box.east,
                          box.north > LAT_MAX ? LAT_MAX : box.north);
}

/* A visit to the edges, in order, whose boxes meet `area`. It ends when `visit` returns true. */
struct edge_search {
    const struct polygon *polygon;
    struct box area;
    bool (*visit)(struct edge_search *search, const struct edge *edge);
    uint64_t work;
    uint32_t part;
    bool is_odd; /* the ray has crossed this part's border an odd number of times */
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

/* Ends as soon as the foot of the ray is known to be inside. */
static bool cross_ray(struct edge_search *search, const struct edge *edge) {
    if (edge->part != search->part && search->is_odd) {
        return true;
    }
    search->part = edge->part;
    int32_t lat = search->area.south;
    int32_t lon = search->area.west;
    int side = side_of(edge, lat, lon);
    if (side == 0) {
        return lat >= edge->west_lat || lat >= edge->east_lat;
    }
    /* An edge owns its west end only, so a vertex on the ray counts once. */
    search->is_odd ^= side < 0 && lon < edge->east_lon;
    return false;
}

bool polygon_contains(const struct polygon *polygon, struct point point, uint64_t *work) {
    int32_t lon = point.lon == LON_MAX ? -LON_MAX : point.lon;
    struct edge_search ray = {
        .polygon = polygon, .area = {lon, point.lat, lon, LAT_MAX + 1}, .visit = cross_ray};
    bool is_decided = search_edges(&ray, work);
    return is_decided || ray.is_odd;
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
