/* What a reply says of each row, besides its id, its expiry and its properties. */
#pragma once

#include <stdbool.h>

#include "index/point.h"

struct row_layout {
    bool holds_shapes; /* which have a bbox in place of lat and lon */
    bool has_geometry; /* only of shapes */
    bool has_distance; /* and for a shape, its closest point */
    bool has_along;
};

/* Where a hit lies from the query's centre or line. The layout says which members count. */
struct placement {
    double distance_m;
    double along_m;
    struct point closest;
};
