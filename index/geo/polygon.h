/* Polygons with holes, and unions of them. Edges are straight in longitude and latitude, and the
 * border is inside. All tests are exact, in whole numbers. */
#pragma once

#include <stddef.h>

#include "index/geo/bounds.h"

enum { POLYGON_MAX_VERTICES = 1000000 };

struct polygon;

struct polygon *polygon_new(void);
void polygon_free(struct polygon *polygon);

/* Adds an outer ring, which starts a new part, or a hole in the last part. The ring closes by
 * itself. An edge longer than 180 degrees goes the short way unless it runs from -180 to 180. A
 * ring that goes round the globe encloses the closer pole. */
void polygon_add_ring(struct polygon *polygon, const struct point *ring, size_t count,
                      bool is_hole);

/* Call after the last ring, of which there must be at least one, and before any test. */
void polygon_finish(struct polygon *polygon);

struct bounds polygon_bounds(const struct polygon *polygon);

/* Each test adds the number of boxes and edges it looked at to *work. */
bool polygon_contains(const struct polygon *polygon, struct point point, uint64_t *work);

/* RELATION_PARTLY whenever the border touches the box. */
enum relation polygon_relation(const struct polygon *polygon, struct box box, uint64_t *work);
