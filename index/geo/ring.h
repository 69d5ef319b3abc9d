/* Lays a ring out on the plane. Longitudes are angles, so a ring as written does not say which way
 * round the globe each edge goes. Once that is settled, all later geometry is planar. */
#pragma once

#include <stddef.h>

#include "index/point.h"

/* A place whose longitude may run past 180, as on a map that repeats. */
struct vertex {
    int64_t lon;
    int32_t lat;
};

static inline bool vertex_equal(struct vertex a, struct vertex b) {
    return a.lon == b.lon && a.lat == b.lat;
}

/* How to read an edge that spans more than 180 degrees of longitude. The numbers are stored. */
enum long_edges {
    /* The short way, unless its ends fit neither -180 to 180 nor 0 to 360. Such longitudes have
     * not been wrapped, so the edge cannot be a jump from one side of the map to the other. */
    LONG_EDGES_DEFAULT,
    LONG_EDGES_SHORT,
    LONG_EDGES_STRAIGHT, /* as written (RFC 7946) */
};

struct ring {
    struct vertex *vertices; /* borrowed. The last need not repeat the first */
    size_t count;            /* at least 1 */
    /* Set by ring_unwrap. The closing edge ends so far east of the first vertex: some whole turns.
     */
    int64_t winding;
    uint32_t first_vertex; /* its number in the shape */
};

/* The ends of an edge, as they were written. */
struct ring_edge {
    struct vertex from;
    struct vertex to;
};

/* How far east the edge goes, with no width for one between 180 and -180 that may go the short way.
 * That is all there is to the edge of a line. */
int64_t ring_edge_width(struct ring_edge edge, enum long_edges long_edges);

/* Shifts the vertices by whole turns so that every edge is straight. Unless all edges are read
 * straight, one between 180 and -180 has no width, except where the ring needs it (see ring.c).
 * Returns whether any edge went the short way; *shortened is the first. */
bool ring_unwrap(struct ring *ring, enum long_edges long_edges, struct ring_edge *shortened);

/* The vertex after that at `at`, where the last edge too is straight. */
static inline struct vertex ring_next(const struct ring *ring, size_t at) {
    if (at + 1 < ring->count) {
        return ring->vertices[at + 1];
    }
    return (struct vertex){ring->vertices[0].lon + ring->winding, ring->vertices[0].lat};
}

/* Such a ring parts the poles, and either side could be its inside. */
static inline bool ring_circles_globe(const struct ring *ring) {
    return ring->winding / LON_TURN % 2 != 0;
}

/* For a ring that circles the globe: its latitude, averaged over longitude. */
double ring_mean_lat(const struct ring *ring);
