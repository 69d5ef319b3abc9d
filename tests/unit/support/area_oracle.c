#include "tests/unit/support/area_oracle.h"

#include <stdlib.h>

__extension__ typedef __int128 product;

enum { LAPS = 5 };

/* Counts from 0 to 3 anticlockwise. */
static int quadrant_of(int64_t x, int64_t y) {
    if (y > 0 || (y == 0 && x > 0)) {
        return x > 0 ? 0 : 1;
    }
    return x < 0 ? 2 : 3;
}

/* No ray: it follows the ring round the place, a quarter turn at a time. Returns 1 for an odd
 * number of whole turns, -1 for an even one, and 0 on the border. */
static int side_of(const struct plane_ring *ring, int64_t lat, int64_t lon) {
    int quarters = 0;
    for (size_t at = 0; at < ring->count; at++) {
        size_t next = (at + 1) % ring->count;
        int64_t ax = ring->corners[at].lon - lon;
        int64_t ay = ring->corners[at].lat - lat;
        int64_t bx = ring->corners[next].lon - lon;
        int64_t by = ring->corners[next].lat - lat;
        product sine = (product)ax * by - (product)ay * bx;
        if (sine == 0 && (product)ax * bx + (product)ay * by <= 0) {
            return 0;
        }
        int step = (quadrant_of(bx, by) - quadrant_of(ax, ay) + 4) % 4;
        quarters += step == 3 || (step == 2 && sine < 0) ? step - 4 : step;
    }
    return abs(quarters) / 4 % 2 ? 1 : -1;
}

static int best_side_of(const struct plane_ring *ring, struct point point) {
    int best = -1;
    for (int lap = -LAPS; lap <= LAPS; lap++) {
        int side = side_of(ring, point.lat, point.lon + lap * LON_TURN);
        best = side > best ? side : best;
    }
    return best;
}

bool oracle_area_holds(const struct plane_area *area, struct point point) {
    for (size_t outer = 0; outer < area->count; outer++) {
        bool is_held = !area->is_hole[outer] && best_side_of(&area->rings[outer], point) >= 0;
        for (size_t hole = outer + 1; is_held && hole < area->count && area->is_hole[hole];
             hole++) {
            is_held = best_side_of(&area->rings[hole], point) <= 0;
        }
        if (is_held) {
            return true;
        }
    }
    return false;
}
