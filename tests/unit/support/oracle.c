#include "tests/unit/support/oracle.h"

__extension__ typedef __int128 wide;

struct vector {
    long double x;
    long double y;
    long double z;
};

static struct vector vector_of(struct point point) {
    long double radians_per_unit = 3.14159265358979323846264338L / 1800000000;
    long double lat = point.lat * radians_per_unit;
    long double lon = point.lon * radians_per_unit;
    long double reach = cosl(lat);
    return (struct vector){reach * cosl(lon), reach * sinl(lon), sinl(lat)};
}

double oracle_metres(struct point a, struct point b) {
    struct vector u = vector_of(a);
    struct vector v = vector_of(b);
    long double x = u.y * v.z - u.z * v.y;
    long double y = u.z * v.x - u.x * v.z;
    long double z = u.x * v.y - u.y * v.x;
    long double angle = atan2l(sqrtl(x * x + y * y + z * z), u.x * v.x + u.y * v.y + u.z * v.z);
    return angle < 1e-17L ? 0 : (double)(angle * 6371008.8L);
}

bool oracle_bbox_holds(struct box bbox, struct point point) {
    int64_t east = bbox.east + (bbox.west > bbox.east ? LON_TURN : 0);
    for (int64_t lon = point.lon - LON_TURN; lon <= point.lon + LON_TURN; lon += LON_TURN) {
        if (lon >= bbox.west && lon <= east && point.lat >= bbox.south && point.lat <= bbox.north) {
            return true;
        }
    }
    return false;
}

enum ring_side { SIDE_OUTSIDE, SIDE_ON_BORDER, SIDE_INSIDE };

/* Counts the edges that a ray to the east crosses. */
static enum ring_side side_of(const struct plane_ring *outline, int64_t lat, int64_t lon) {
    bool is_inside = false;
    for (size_t at = 0; at < outline->count; at++) {
        size_t next = (at + 1) % outline->count;
        wide ax = outline->corners[at].lon - lon;
        wide ay = outline->corners[at].lat - lat;
        wide bx = outline->corners[next].lon - lon;
        wide by = outline->corners[next].lat - lat;
        wide turn = ax * by - ay * bx;
        if (turn == 0 && ax * bx + ay * by <= 0) {
            return SIDE_ON_BORDER;
        }
        is_inside ^= (ay > 0) != (by > 0) && (turn > 0) == (by > ay);
    }
    return is_inside ? SIDE_INSIDE : SIDE_OUTSIDE;
}

bool oracle_ring_holds(const struct plane_ring *outer, const struct plane_ring *hole,
                       struct point point) {
    for (int64_t lon = point.lon - LON_TURN; lon <= point.lon + LON_TURN; lon += LON_TURN) {
        if (side_of(outer, point.lat, lon) != SIDE_OUTSIDE &&
            side_of(hole, point.lat, lon) != SIDE_INSIDE) {
            return true;
        }
    }
    return false;
}
