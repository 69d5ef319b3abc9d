/* Drops the vertices of paths that a canvas is too coarse to show. */
#pragma once

#include "index/tile/canvas.h"
#include "index/tile/paths.h"

/* Room that is reused. A zeroed struct is ready. */
struct simplifier {
    struct shortcut *shortcuts;
    size_t count;
    size_t capacity;
    uint32_t *next_kept; /* for each vertex that is kept, the next of its path that is */
    size_t next_capacity;
};

void simplifier_free(struct simplifier *simplifier);

/* Lines move by at most half a cell, and keep their ends. */
void simplify_lines(struct simplifier *simplifier, struct canvas *canvas, struct paths *lines);

/* For the rings of contour.h. They move by at most a cell, and keep all that is promised there. */
void simplify_rings(struct simplifier *simplifier, struct canvas *canvas, struct paths *rings);
