/* Distances along the lines of a shape, such as a route. A line is never closed into a ring.
 * Several follow each other, and the gaps between them have no length. */
#pragma once

#include "index/geo/distance.h"

/* A zeroed struct can be freed. */
struct line {
    const struct shape *shape; /* borrowed; it has only lines */
    double *along_m;           /* from the start to each vertex */
};

struct line line_measure(const struct shape *shape);
void line_free(struct line *line);

static inline double line_length_m(const struct line *line) {
    return line->along_m[line->shape->vertex_count - 1];
}

/* The runs that have a place from `from_m` to `to_m` along the line, both included. */
struct stretch line_stretch_between(const struct line *line, double from_m, double to_m);

/* From the start to a place that shape_locate has found. */
double line_along_m(const struct line *line, const struct shape_place *place);
