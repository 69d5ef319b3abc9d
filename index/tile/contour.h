/* Turns the set cells of a bitmap into polygons. */
#pragma once

#include "index/tile/canvas.h"
#include "index/tile/paths.h"

/* Room that is reused. A zeroed struct is ready. */
struct contour_tracer {
    struct crossing *crossings;
    size_t crossing_count;
    size_t crossing_capacity;
};

void contour_tracer_free(struct contour_tracer *tracer);

/* Replaces `rings`. Each outer ring is clockwise on the screen and is followed by its holes, which
 * are anticlockwise. No ring touches itself or another. */
void contour_trace(struct contour_tracer *tracer, struct canvas *canvas,
                   const struct bitmap *bitmap, struct paths *rings);
