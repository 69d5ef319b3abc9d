/* True distances on the sphere from a point to a shape. Every ring counts as a border, also an
 * untidy hole that lies outside its outer ring. Results are void once the meter, which may be NULL,
 * has said no. */
#pragma once

#include "index/geo/shape.h"
#include "index/work_meter.h"

/* The closest place of a geometry; that on the first edge, if several are equally close. */
struct shape_place {
    double distance_m; /* 0 in its area. The rest is for a place on an edge */
    uint32_t vertex;   /* at which the edge starts */
    bool runs_west;
    struct edge edge;
    double share;
};

/* Leaves the shape's radius aside, and looks only at the stretch of its runs. The distance is
 * INFINITY if it is above `most_m`. */
struct shape_place shape_locate(const struct shape *shape, struct stretch stretch,
                                const struct sphere_origin *centre, double most_m,
                                const struct work_meter *meter);

/* The next three are of the shape as its radius grows it. This one is INFINITY above `most_m`. */
double shape_distance_m(const struct shape *shape, const struct sphere_origin *centre,
                        double most_m, const struct work_meter *meter);

/* The border included. */
bool shape_contains(const struct shape *shape, const struct sphere_origin *centre,
                    const struct work_meter *meter);

/* `distance_m` is what shape_distance_m has given. */
struct point shape_closest_point(const struct shape *shape, const struct sphere_origin *centre,
                                 double distance_m);

/* A visit to the edges that may come within `boxes.most_separation` of `boxes.centre`. Set those
 * two and `boxes.stretch` too. */
struct edge_search {
    struct near_search boxes; /* first, so that its visitor can find the rest */
    const struct shape *shape;
    /* True ends the search. The edge is that at `at` in the run. */
    bool (*visit)(struct edge_search *search, const struct run *run, uint32_t at);
};

/* Returns whether the visitor ended it. */
bool edge_search_run(struct edge_search *search);

/* Pays the work that the search has gathered. Returns whether to go on. */
bool edge_search_pay(struct edge_search *search, const struct work_meter *meter);
