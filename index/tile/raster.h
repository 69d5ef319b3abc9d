/* Sets the cells of a canvas that a shape's polygons touch. */
#pragma once

#include "index/geo/shape.h"
#include "index/tile/canvas.h"

struct raster {
    struct canvas *canvas;
    struct bitmap area; /* the result. Clear it between shapes */
    struct bitmap part;
    struct bitmap inside; /* these two of one lap of a ring */
    struct bitmap border;
};

void raster_init(struct raster *raster, struct canvas *canvas);
void raster_free(struct raster *raster);

/* Adds the area of polygon.h. With a radius, it adds the cells that lines and points touch too, so
 * that the thinnest corridor has no gaps; sweep.h has the rest. */
void raster_add_shape(struct raster *raster, const struct shape *shape);
