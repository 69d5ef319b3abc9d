/* The area of a shape: its polygons, without its radius. Edges are straight in longitude and
 * latitude. All tests are exact, in whole numbers.
 *
 * Rings need not be tidy: they may have either direction, no area, or crossings. The rule is:
 *
 * - A ring encloses the places from which a ray crosses it an odd number of times. One that is
 *   wider than the globe encloses what any of its laps does.
 * - A ring that circles the globe encloses the closer pole. If a part's outer ring and a hole both
 *   do, the part is the band between them.
 * - A part is what its outer ring encloses or touches, less what any hole encloses without
 *   touching. So borders are inside, and a hole only takes area away, wherever it lies.
 * - The area is the union of its parts. */
#pragma once

#include "index/geo/shape.h"

/* Each test adds the number of boxes and runs it looked at to *work. */
bool polygon_contains(const struct shape *shape, struct point point, uint64_t *work);

/* RELATION_PARTLY whenever a ring, a line or a point of the shape touches the box. */
enum relation polygon_relation(const struct shape *shape, struct box box, uint64_t *work);
