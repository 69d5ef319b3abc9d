/* A shape as a tile shows it: clipped to the buffer, projected and simplified. */
#pragma once

#include "index/tile/contour.h"
#include "index/tile/raster.h"
#include "index/tile/simplify.h"

struct drawing {
    /* Of the last shape. Any of them may be empty. */
    struct paths rings; /* as in contour.h. A shape with a radius has nothing else */
    struct paths lines; /* these two as in strokes.h */
    struct paths points;

    struct canvas canvas;
    struct raster raster;
    struct contour_tracer tracer;
    struct simplifier simplifier;
};

/* For all shapes of one tile, as canvas_init. The struct must not move afterwards. */
void drawing_init(struct drawing *drawing, struct tile tile, int cell_size,
                  const struct work_meter *meter);
void drawing_free(struct drawing *drawing);

/* If it returns false, canvas.state says why, and the drawing can only be freed. Damaged bytes are
 * drawn as nothing. */
bool drawing_draw(struct drawing *drawing, struct slice shape_bytes);
