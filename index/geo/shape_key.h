/* Where a shape lies in the index, so that one row holds it, whatever its size.
 *
 * Shapes are sorted into classes by the size of their bbox, each class a quarter as wide and high
 * as the one before. A shape's Z is its class, followed by the Z of its bbox's middle: its anchor.
 * So each class has a small map of its own in the index, which is a level of a loose quadtree. All
 * shapes of a class that reach some place have their anchors in one rectangle round it, and that is
 * read like any rectangle of points. */
#pragma once

#include "index/geo/bounds.h"
#include "index/geo/zorder.h"

enum { SIZE_CLASS_COUNT = 12, SIZE_CLASS_BITS = 4 };

/* The widest bbox of a class, in units. It is half as high. */
static inline int64_t size_class_width(unsigned size_class) {
    return LON_TURN >> 2 * size_class;
}

/* The last class that the bbox fits. */
unsigned size_class_of(struct box bbox);

static inline unsigned size_class_in(uint64_t z) {
    return (unsigned)(z >> (64 - SIZE_CLASS_BITS));
}

uint64_t shape_key_of(struct box bbox);

/* All anchors of the class. */
static inline struct zrect shape_key_class_rect(unsigned size_class) {
    return zrect_of_cell((uint64_t)size_class << (64 - SIZE_CLASS_BITS), SIZE_CLASS_BITS);
}

/* The anchors of all shapes of the class whose bbox meets this one. They come in Z order, unless
 * they span more than half a turn. */
struct anchor_rects {
    struct zrect rects[BOUNDS_MAX_BOXES];
    size_t count;
};

struct anchor_rects shape_key_anchors(unsigned size_class, struct box bbox);

/* Encloses every shape that has its anchor in the rectangle, which lies in one class. */
struct bounds shape_key_reach(struct zrect anchors);
