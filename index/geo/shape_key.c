#include "index/geo/shape_key.h"

unsigned size_class_of(struct box bbox) {
    int64_t width = bbox_width(bbox);
    int64_t height = (int64_t)bbox.north - bbox.south;
    int64_t size = width > 2 * height ? width : 2 * height;
    unsigned size_class = 0;
    while (size_class + 1 < SIZE_CLASS_COUNT && size <= size_class_width(size_class + 1)) {
        size_class++;
    }
    return size_class;
}

static uint64_t key_in(unsigned size_class, uint64_t z) {
    return (uint64_t)size_class << (64 - SIZE_CLASS_BITS) | z >> SIZE_CLASS_BITS;
}

uint64_t shape_key_of(struct box bbox) {
    struct point middle = {(int32_t)(((int64_t)bbox.south + bbox.north) / 2),
                           lon_wrapped(bbox.west + bbox_width(bbox) / 2)};
    return key_in(size_class_of(bbox), z_of_point(middle));
}

/* By half the class's size, and a unit for the rounding of the middle. */
static struct bounds grow(struct box bbox, unsigned size_class) {
    int64_t lon_reach = size_class_width(size_class) / 2 + 1;
    int64_t south = bbox.south - (lon_reach / 2 + 1);
    int64_t north = bbox.north + (lon_reach / 2 + 1);
    return bounds_of_span(bbox.west - lon_reach, south < -LAT_MAX ? -LAT_MAX : (int32_t)south,
                          bbox.west + bbox_width(bbox) + lon_reach,
                          north > LAT_MAX ? LAT_MAX : (int32_t)north);
}

struct anchor_rects shape_key_anchors(unsigned size_class, struct box bbox) {
    struct bounds bounds = grow(bbox, size_class);
    struct anchor_rects anchors = {.count = bounds.count};
    for (size_t at = 0; at < bounds.count; at++) {
        struct zrect rect = zrect_of_box(bounds.boxes[at]);
        anchors.rects[at] =
            (struct zrect){key_in(size_class, rect.low), key_in(size_class, rect.high)};
    }
    return anchors;
}

struct bounds shape_key_reach(struct zrect anchors) {
    struct zrect rect = {anchors.low << SIZE_CLASS_BITS,
                         anchors.high << SIZE_CLASS_BITS | ((1 << SIZE_CLASS_BITS) - 1)};
    return grow(zrect_to_box(rect), size_class_in(anchors.low));
}
