#include "tests/unit/support/dice.h"

#include <stdlib.h>

struct dice dice_seeded(uint64_t seed) {
    const char *shift = getenv("TEST_SEED");
    return (struct dice){seed + (shift ? strtoull(shift, NULL, 10) << 20 : 0)};
}

uint64_t dice_bits(struct dice *dice) {
    uint64_t bits = dice->state += UINT64_C(0x9e3779b97f4a7c15);
    for (int round = 0; round < 3; round++) {
        bits = (bits ^ bits >> 29) * UINT64_C(0xd6e8feb86659fd93);
    }
    return bits ^ bits >> 32;
}

uint32_t dice_below(struct dice *dice, size_t count) {
    return (uint32_t)((dice_bits(dice) >> 32) * count >> 32);
}

int64_t dice_between(struct dice *dice, int64_t least, int64_t most) {
    return least + (int64_t)(dice_bits(dice) % (uint64_t)(most - least + 1));
}

double dice_magnitude(struct dice *dice, double least, double most) {
    return least * pow(most / least, (double)(dice_bits(dice) >> 11) * 0x1p-53);
}

struct point point_on_globe(int64_t lat, int64_t lon) {
    while (llabs(lon) > LON_MAX) {
        lon -= lon > 0 ? LON_TURN : -LON_TURN;
    }
    lat = lat > LAT_MAX ? LAT_MAX : lat < -LAT_MAX ? -LAT_MAX : lat;
    return (struct point){(int32_t)lat, (int32_t)lon};
}

struct point antipode_of(struct point point) {
    return point_on_globe(-point.lat, (int64_t)point.lon + LON_MAX);
}

struct point point_at(double lat_degrees, double lon_degrees) {
    return (struct point){units_of_degrees(lat_degrees), units_of_degrees(lon_degrees)};
}

/* From nothing to a few degrees away, at every scale between. */
static struct point near(struct dice *dice, int64_t lat, int64_t lon) {
    int64_t reach = (int64_t)dice_magnitude(dice, 0.5, 5.0 * UNITS_PER_DEGREE);
    lat += dice_between(dice, -reach, reach);
    return point_on_globe(lat, lon + dice_between(dice, -reach, reach));
}

static struct point landmark(uint32_t number) {
    struct dice dice = {number};
    int64_t lat = dice_between(&dice, -LAT_MAX, LAT_MAX);
    return point_on_globe(lat, dice_between(&dice, -LON_MAX, LON_MAX));
}

struct point dice_point(struct dice *dice, enum scatter scatter) {
    int64_t degree = UNITS_PER_DEGREE;
    int64_t side = dice_below(dice, 2) ? 1 : -1;
    struct point place = landmark(dice_below(dice, 6));
    int64_t any_lon = dice_between(dice, -LON_MAX, LON_MAX);
    int64_t step = dice_between(dice, -1, 1);
    switch (scatter) {
    case SCATTER_CLUSTERED:
        return near(dice, place.lat, place.lon);
    case SCATTER_POLAR:
        return near(dice, side * LAT_MAX, any_lon);
    case SCATTER_ANTIMERIDIAN:
        return near(dice, step * 45 * degree, side * LON_MAX);
    case SCATTER_Z_BOUNDARIES:
        return near(dice, step * 45 * degree, dice_between(dice, -1, 1) * 90 * degree);
    case SCATTER_SHARED:
        return point_on_globe(place.lat + step, place.lon);
    case SCATTER_LATTICE:
        return point_on_globe((any_lon % 7) * degree,
                              (dice_between(dice, -6, 6) + (side + 1) * 90) * degree);
    default:
        return point_on_globe(dice_between(dice, -LAT_MAX, LAT_MAX), any_lon);
    }
}
