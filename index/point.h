/* Places and boxes on the globe, in whole units of 1e-7 degrees (about 1 cm). */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    UNITS_PER_DEGREE = 10000000,
    LAT_MAX = 90 * UNITS_PER_DEGREE,
    LON_MAX = 180 * UNITS_PER_DEGREE,
};

/* Once round the globe: too large for an int. */
#define LON_TURN (2 * (int64_t)LON_MAX)

struct point {
    int32_t lat;
    int32_t lon;
};

/* Edges included. west <= east: a box never crosses longitude 180. */
struct box {
    int32_t west;
    int32_t south;
    int32_t east;
    int32_t north;
};

#define BOX_WORLD ((struct box){-LON_MAX, -LAT_MAX, LON_MAX, LAT_MAX})

/* `degrees` must lie within 180 of zero. */
static inline int32_t units_of_degrees(double degrees) {
    return (int32_t)lround(degrees * UNITS_PER_DEGREE);
}

/* The same meridian, from -180 to 180. A longitude within that range stays as it is. */
static inline int32_t lon_wrapped(int64_t lon) {
    if (lon >= -LON_MAX && lon <= LON_MAX) {
        return (int32_t)lon;
    }
    int64_t rest = (lon + LON_MAX) % LON_TURN;
    return (int32_t)(rest < 0 ? rest + LON_MAX : rest - LON_MAX);
}

static inline bool box_contains(struct box box, struct point point) {
    return point.lon >= box.west && point.lon <= box.east && point.lat >= box.south &&
           point.lat <= box.north;
}

static inline bool box_covers(struct box outer, struct box inner) {
    return inner.west >= outer.west && inner.east <= outer.east && inner.south >= outer.south &&
           inner.north <= outer.north;
}

static inline bool box_intersects(struct box a, struct box b) {
    return a.west <= b.east && b.west <= a.east && a.south <= b.north && b.south <= a.north;
}

/* The boxes must meet. */
static inline struct box box_intersection(struct box a, struct box b) {
    return (struct box){a.west > b.west ? a.west : b.west, a.south > b.south ? a.south : b.south,
                        a.east < b.east ? a.east : b.east, a.north < b.north ? a.north : b.north};
}

/* The smallest box that covers both. */
static inline struct box box_union(struct box a, struct box b) {
    return (struct box){a.west < b.west ? a.west : b.west, a.south < b.south ? a.south : b.south,
                        a.east > b.east ? a.east : b.east, a.north > b.north ? a.north : b.north};
}
