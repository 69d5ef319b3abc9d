/* An edge of a ring or a line. It is straight in longitude and latitude, so on the sphere it is
 * mostly a curve. Which side of it a place lies on is exact; distances are true ones on the sphere.
 */
#pragma once

#include "index/geo/ring.h"
#include "index/geo/sphere.h"
#include "index/work_meter.h"

/* Runs eastward, and may reach past 180 or -180. */
struct edge {
    int64_t west_lon;
    int64_t east_lon;
    int32_t west_lat;
    int32_t east_lat;
};

/* A distance to an edge is too large by at most this much. */
#define EDGE_TOLERANCE_M 0.002

/* With `a` as its west end, unless `b` lies farther west. */
static inline struct edge edge_between(struct vertex a, struct vertex b) {
    return a.lon <= b.lon ? (struct edge){a.lon, b.lon, a.lat, b.lat}
                          : (struct edge){b.lon, a.lon, b.lat, a.lat};
}

/* 1 if the place lies north of the edge's line, -1 if south, 0 if on it. */
static inline int edge_side_of(const struct edge *edge, int32_t lat, int64_t lon) {
    __extension__ typedef __int128 int128;
    int128 cross = (int128)(edge->east_lon - edge->west_lon) * ((int64_t)lat - edge->west_lat) -
                   (int128)(lon - edge->west_lon) * ((int64_t)edge->east_lat - edge->west_lat);
    return (cross > 0) - (cross < 0);
}

/* Of the part that lies between -180 and 180. */
struct box edge_box(const struct edge *edge);

/* A place on an edge, and how far it is from some centre. */
struct edge_place {
    double share; /* from 0 at the west end to 1 at the east end */
    double distance_m;
};

/* The place closest to the centre, on any lap. If that is beyond `most_m`, it may return any place
 * that is. Adds its cost to *work, which is bounded by the edge's span in degrees. */
struct edge_place edge_closest(const struct edge *edge, const struct sphere_origin *centre,
                               double most_m, uint64_t *work);

/* The place that lies `way_m` from that share of the edge, on the way to the centre. */
struct point edge_point_toward(const struct edge *edge, double share,
                               const struct sphere_origin *centre, double way_m);

/* Whether they share a place on the plane. */
bool edges_touch(const struct edge *a, const struct edge *b);

/* Whether any two of their places are so close, on any laps, give or take EDGE_TOLERANCE_M. It is
 * true once the meter, which may be NULL, has said no. */
bool edges_come_within(const struct edge *a, const struct edge *b, double most_m,
                       const struct work_meter *meter);

/* From the west end to that share. */
double edge_length_m(const struct edge *edge, double share);

/* No place on the edge has a smaller separation from a centre, given that of its closer end. */
double edge_min_separation(const struct edge *edge, double end_separation);
