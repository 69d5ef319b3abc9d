/* The shapes that reach into one cell of the map. A batch asks for its centres in Z order, so one
 * search of the index serves all the centres of a cell. */
#pragma once

#include "index/plan/scan.h"

enum { NEARBY_MOST_SHAPES = 32 };

/* Zero it for each source, from which it borrows. */
struct nearby_shapes {
    bool has_cell;
    bool is_crowded; /* the cell has too many for this to pay */
    struct box cell;
    size_t count;
    struct row rows[NEARBY_MOST_SHAPES];
};

/* Makes it hold every shape whose bbox has the query's centre, or returns false. The scan must be
 * over the rows themselves. */
bool nearby_shapes_find(struct nearby_shapes *nearby, struct scan *scan);
