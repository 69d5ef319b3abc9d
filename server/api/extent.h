/* A collection's bbox for map clients, most of which misread one that crosses longitude 180. */
#pragma once

#include "store/summary.h"

/* Of a summary that is not empty. */
static inline struct box extent_of(const struct summary *summary) {
    struct box box = summary_bbox(summary);
    return box.west <= box.east ? box : (struct box){-LON_MAX, box.south, LON_MAX, box.north};
}
