#include "index/geo/line.h"

#include "base/memory.h"
#include "index/geo/box_tree.h"

struct line_edge {
    struct edge edge; /* its west end lies between -180 and 180 */
    bool runs_west;
    double start_m;
    double end_m;
};

struct line {
    struct line_edge *edges;
    size_t edge_count;
    size_t edge_capacity;
    int64_t lon_span; /* of all edges */
    struct box_tree tree;
};

struct line *line_new(void) {
    return memory_new(1, sizeof(struct line));
}

void line_free(struct line *line) {
    if (line) {
        box_tree_free(&line->tree);
        free(line->edges);
        free(line);
    }
}

double line_length_m(const struct line *line) {
    return line->edge_count > 0 ? line->edges[line->edge_count - 1].end_m : 0;
}

bool line_add_edge(struct line *line, struct vertex from, struct vertex to) {
    struct edge edge = edge_between(from, to);
    line->lon_span += edge.east_lon - edge.west_lon;
    if (line->lon_span > LINE_MAX_LAPS * LON_TURN) {
        return false;
    }
    int64_t shift = lon_wrapped(edge.west_lon) - edge.west_lon;
    edge.west_lon += shift;
    edge.east_lon += shift;
    double start_m = line_length_m(line);
    line->edges =
        memory_grow(line->edges, &line->edge_capacity, line->edge_count + 1, sizeof *line->edges);
    line->edges[line->edge_count++] =
        (struct line_edge){edge, to.lon < from.lon, start_m, start_m + edge_length_m(&edge, 1)};
    return true;
}

void line_finish(struct line *line) {
    struct box *boxes = memory_new(line->edge_count, sizeof *boxes);
    for (size_t at = 0; at < line->edge_count; at++) {
        const struct edge *edge = &line->edges[at].edge;
        boxes[at] = edge_box(edge);
        if (edge->east_lon > LON_MAX) {
            boxes[at].west = -LON_MAX;
        }
    }
    line->tree = box_tree_of(boxes, line->edge_count);
}

struct box line_box(const struct line *line) {
    return box_tree_box(&line->tree);
}

/* How many edges end before `along_m`. */
static size_t count_edges_before(const struct line *line, double along_m) {
    size_t low = 0;
    for (size_t high = line->edge_count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (line->edges[middle].end_m < along_m) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

struct line_stretch line_stretch_between(const struct line *line, double from_m, double to_m) {
    size_t last = count_edges_before(line, nextafter(to_m, INFINITY));
    return (struct line_stretch){count_edges_before(line, from_m),
                                 last < line->edge_count ? last + 1 : last};
}

struct locating {
    struct near_search search; /* first, so that the visitor can find the rest */
    const struct line *line;
    const struct work_meter *meter;
    size_t edge;            /* SIZE_MAX until one is close enough */
    struct edge_place best; /* until then, it has the limit */
};

static void narrow_search(struct locating *locating, double most_m) {
    locating->search.most_separation = sphere_separation_of_metres(most_m + EDGE_TOLERANCE_M);
}

/* Returns whether to go on. */
static bool pay(struct locating *locating) {
    uint64_t work = locating->search.work;
    locating->search.work = 0;
    return work_meter_spend(locating->meter, work);
}

static bool try_edge(struct near_search *search, size_t edge) {
    struct locating *locating = (struct locating *)search;
    double best_m = locating->best.distance_m;
    struct edge_place place =
        edge_closest(&locating->line->edges[edge].edge, &search->centre, best_m, &search->work);
    if (place.distance_m < best_m || (place.distance_m == best_m && edge < locating->edge)) {
        locating->edge = edge;
        locating->best = place;
        narrow_search(locating, place.distance_m);
    }
    return !pay(locating);
}

/* A vertex gets the very same figure from both of its edges. */
static double along_m_of(const struct line_edge *edge, double share) {
    if (share == 0 || share == 1) {
        return (share == 0) == edge->runs_west ? edge->end_m : edge->start_m;
    }
    double from_west_m = edge_length_m(&edge->edge, share);
    double along_m = edge->runs_west ? edge->end_m - from_west_m : edge->start_m + from_west_m;
    return fmax(edge->start_m, fmin(along_m, edge->end_m));
}

struct line_place line_locate(const struct line *line, struct line_stretch stretch,
                              struct point point, double most_m, const struct work_meter *meter) {
    struct locating locating = {.search = {.centre = sphere_origin(point),
                                           .first_edge = stretch.first,
                                           .end_edge = stretch.end,
                                           .visit = try_edge},
                                .line = line,
                                .meter = meter,
                                .edge = SIZE_MAX,
                                .best.distance_m = most_m};
    narrow_search(&locating, most_m);
    box_tree_search_near(&line->tree, &locating.search);
    pay(&locating);
    if (locating.edge == SIZE_MAX) {
        return (struct line_place){INFINITY, 0};
    }
    return (struct line_place){locating.best.distance_m,
                               along_m_of(&line->edges[locating.edge], locating.best.share)};
}
