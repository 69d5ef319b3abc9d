/* Sets the cells of a canvas that lie within a shape's radius of its edges and points. */
#pragma once

#include "index/geo/shape.h"
#include "index/tile/canvas.h"

/* Returns true, and leaves the area unfinished, if it finds that the radius covers all cells. */
bool sweep_add_radius(struct canvas *canvas, const struct shape *shape, struct bitmap *area);
