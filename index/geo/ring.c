/* The hard case is a seam edge: one that spans exactly a turn, as from 180 to -180. Its ends lie on
 * one meridian. Data drawn on the sphere means a step along that meridian, as where Fiji crosses
 * it. Data drawn on the plane means a line across the whole map, as in the world box. Neither
 * reading suits both, so the ring as a whole decides, by which reading makes it sound:
 *
 * - If it closes without circling the globe in one reading only, that one. But a ring that has no
 *   area on the plane, or runs on both sides of its seam edge, is a coast round a pole.
 * - If it closes in both, the seam edges have width only where the ring would else collapse, into
 *   a piece of the meridian or into spikes along it. */
#include "index/geo/ring.h"

#include <assert.h>
#include <stdlib.h>

static struct ring_edge edge_at(const struct ring *ring, size_t at) {
    return (struct ring_edge){ring->vertices[at],
                              ring->vertices[at + 1 < ring->count ? at + 1 : 0]};
}

static int64_t written_width(struct ring_edge edge) {
    return edge.to.lon - edge.from.lon;
}

static bool lies_between(struct ring_edge edge, int64_t west, int64_t east) {
    return edge.from.lon >= west && edge.from.lon <= east && edge.to.lon >= west &&
           edge.to.lon <= east;
}

int64_t ring_edge_width(struct ring_edge edge, enum long_edges long_edges) {
    int64_t width = written_width(edge);
    if (llabs(width) <= LON_MAX || long_edges == LONG_EDGES_STRAIGHT ||
        (long_edges == LONG_EDGES_DEFAULT && !lies_between(edge, -LON_MAX, LON_MAX) &&
         !lies_between(edge, 0, LON_TURN))) {
        return width;
    }
    width %= LON_TURN;
    if (llabs(width) <= LON_MAX) {
        return width;
    }
    return width > 0 ? width - LON_TURN : width + LON_TURN;
}

static bool is_seam(struct ring_edge edge) {
    return llabs(written_width(edge)) == LON_TURN;
}

/* The closest edge that has a length, going by `step` edges at a time. That at `at` has one. */
static struct ring_edge neighbour_of(const struct ring *ring, size_t at, size_t step) {
    struct ring_edge edge;
    do {
        at = (at + step) % ring->count;
        edge = edge_at(ring, at);
    } while (vertex_equal(edge.from, edge.to));
    return edge;
}

/* Whether the ring comes along the meridian to the edge at `at`, and goes back the way it came. */
static bool turns_back_at(const struct ring *ring, size_t at) {
    struct ring_edge before = neighbour_of(ring, at, ring->count - 1);
    struct ring_edge after = neighbour_of(ring, at, 1);
    return written_width(before) == 0 && written_width(after) == 0 &&
           (before.to.lat > before.from.lat) != (after.to.lat > after.from.lat);
}

/* Whether the edge could bound the ring on the plane: the ring leaves it, and to one side only. */
static bool is_on_one_side(struct ring_edge edge, int32_t south, int32_t north) {
    bool runs_south = south < edge.from.lat && south < edge.to.lat;
    bool runs_north = north > edge.from.lat && north > edge.to.lat;
    return south < north && !(runs_south && runs_north);
}

static bool needs_wide_seams(const struct ring *ring, enum long_edges long_edges) {
    int64_t narrow_winding = 0;
    bool is_on_one_meridian = true;
    int32_t south = LAT_MAX;
    int32_t north = -LAT_MAX;
    for (size_t at = 0; at < ring->count; at++) {
        struct ring_edge edge = edge_at(ring, at);
        int64_t width = ring_edge_width(edge, long_edges);
        narrow_winding += width;
        is_on_one_meridian &= width == 0;
        south = edge.to.lat < south ? edge.to.lat : south;
        north = edge.to.lat > north ? edge.to.lat : north;
    }
    int64_t wide_winding = narrow_winding;
    bool has_spikes = true;
    bool is_bounded = true;
    for (size_t at = 0; at < ring->count; at++) {
        struct ring_edge edge = edge_at(ring, at);
        if (is_seam(edge) && ring_edge_width(edge, long_edges) == 0) {
            wide_winding += written_width(edge);
            has_spikes &= turns_back_at(ring, at);
            is_bounded &= is_on_one_side(edge, south, north);
        }
    }
    if (wide_winding != 0) {
        return false;
    }
    return narrow_winding != 0 ? is_bounded : is_on_one_meridian || has_spikes;
}

bool ring_unwrap(struct ring *ring, enum long_edges long_edges, struct ring_edge *shortened) {
    assert(ring->count > 0);
    bool has_wide_seams = needs_wide_seams(ring, long_edges);
    bool has_shortened = false;
    int64_t shift = 0;
    struct vertex first = ring->vertices[0];
    for (size_t at = 0; at < ring->count; at++) {
        struct ring_edge edge = {ring->vertices[at],
                                 at + 1 < ring->count ? ring->vertices[at + 1] : first};
        ring->vertices[at].lon += shift;
        int64_t width = has_wide_seams && is_seam(edge) ? written_width(edge)
                                                        : ring_edge_width(edge, long_edges);
        if (width != written_width(edge) && !has_shortened) {
            has_shortened = true;
            *shortened = edge;
        }
        shift += width - written_width(edge);
    }
    assert(shift % LON_TURN == 0);
    ring->winding = shift;
    return has_shortened;
}

double ring_mean_lat(const struct ring *ring) {
    assert(ring->winding != 0);
    double sum = 0;
    for (size_t at = 0; at < ring->count; at++) {
        struct vertex from = ring->vertices[at];
        struct vertex to = ring_next(ring, at);
        sum += (double)(to.lon - from.lon) * ((double)from.lat + to.lat);
    }
    return sum / (2 * (double)ring->winding);
}
