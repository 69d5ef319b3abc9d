/* Clips and projects the lines and points of a shape that has no radius. */
#pragma once

#include "index/geo/shape.h"
#include "index/tile/canvas.h"
#include "index/tile/paths.h"

/* Replaces both. A line has at least two vertices, and none twice in a row; one that is too short
 * for that is drawn one unit long. Points are one path, and are only those of the tile's box. Lines
 * that would take too much memory leave the canvas CANVAS_TOO_FINE. */
void strokes_trace(struct canvas *canvas, const struct shape *shape, struct paths *lines,
                   struct paths *points);
