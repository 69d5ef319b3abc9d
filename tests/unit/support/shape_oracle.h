/* Random shapes, in two forms: as the product's bytes, and on the plane for brute force, which
 * shares no code or formula with the product. */
#pragma once

#include "tests/unit/support/area_oracle.h"
#include "tests/unit/support/line_oracle.h"
#include "tests/unit/support/rng.h"
#include "tests/unit/support/wkt.h"

enum { PLANE_SHAPE_MOST_EDGES = 64 };

struct plane_shape {
    struct plane_area area;
    struct plane_edge edges[PLANE_SHAPE_MOST_EDGES]; /* of rings and lines; a point is one too */
    size_t edge_count;
    double radius_m;
    struct buffer wkt;
    struct geometry geometry;
};

/* Untidy polygons, lines and points, whose vertices lie up to four steps from the centre each way.
 * A step is in units, and at most 20 degrees. */
void plane_shape_draw(struct plane_shape *shape, struct rng *rng, struct point centre,
                      int64_t step);
void plane_shape_grow(struct plane_shape *shape, double radius_m);
void plane_shape_free(struct plane_shape *shape);

/* The next two leave the radius aside. */
double oracle_metres_to_shape(const struct plane_shape *shape, struct point point);
bool oracle_shapes_meet(const struct plane_shape *a, const struct plane_shape *b);
