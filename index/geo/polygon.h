/* Polygons with holes, and unions of them. Edges are straight in longitude and latitude. All tests
 * are exact, in whole numbers.
 *
 * Rings need not be tidy: they may have either direction, no area, or crossings. The rule is:
 *
 * - A ring encloses the places from which a ray crosses it an odd number of times. One that is
 *   wider than the globe encloses what any of its laps does.
 * - A ring that circles the globe encloses the closer pole. If a part's outer ring and a hole both
 *   do, the part is the band between them.
 * - A part is what its outer ring encloses or touches, less what any hole encloses without
 *   touching. So borders are inside, and a hole only takes area away, wherever it lies.
 * - The polygon is the union of its parts. */
#pragma once

#include <stddef.h>

#include "index/geo/bounds.h"
#include "index/geo/ring.h"

enum {
    POLYGON_MAX_VERTICES = 1000000,
    /* A ring's edges count once for each copy of the map that the ring touches. */
    POLYGON_MAX_EDGES = 3 * POLYGON_MAX_VERTICES,
};

struct polygon;

struct polygon *polygon_new(void);
void polygon_free(struct polygon *polygon);

/* Adds an outer ring and its holes, all unwrapped. False if that would exceed POLYGON_MAX_EDGES;
 * the polygon can then only be freed. */
bool polygon_add_part(struct polygon *polygon, const struct ring *rings, size_t count);

/* Call after the last part, of which there must be at least one, and before any test. */
void polygon_finish(struct polygon *polygon);

struct bounds polygon_bounds(const struct polygon *polygon);

/* Each test adds the number of boxes and edges it looked at to *work. */
bool polygon_contains(const struct polygon *polygon, struct point point, uint64_t *work);

/* RELATION_PARTLY whenever the border touches the box. */
enum relation polygon_relation(const struct polygon *polygon, struct box box, uint64_t *work);
