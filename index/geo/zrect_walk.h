/* Follows the Z curve through many rectangles, which may overlap. A heap orders them by where the
 * curve next meets them, so a step costs by those that it passes and not by all. */
#pragma once

#include <stddef.h>

#include "index/geo/zorder.h"

struct zrect_stop {
    uint64_t z;
    struct zrect rect;
};

/* A zeroed struct has no rectangles. */
struct zrect_walk {
    struct zrect_stop *stops;
    size_t count;
    size_t capacity;
};

void zrect_walk_free(struct zrect_walk *walk);

static inline void zrect_walk_clear(struct zrect_walk *walk) {
    walk->count = 0;
}

void zrect_walk_add(struct zrect_walk *walk, struct zrect rect);

/* Raises *z to the least that lies in any rectangle. False if there is none. It must not be below
 * the *z that the last call was given. */
bool zrect_walk_advance(struct zrect_walk *walk, uint64_t *z);
