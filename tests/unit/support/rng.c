#include "tests/unit/support/rng.h"

#include <stdlib.h>

struct rng rng_seeded(uint64_t seed) {
    const char *shift = getenv("TEST_SEED");
    return (struct rng){seed + (shift ? strtoull(shift, NULL, 10) << 20 : 0)};
}

uint64_t rng_bits(struct rng *rng) {
    uint64_t bits = rng->state += UINT64_C(0x9e3779b97f4a7c15);
    for (int round = 0; round < 3; round++) {
        bits = (bits ^ bits >> 29) * UINT64_C(0xd6e8feb86659fd93);
    }
    return bits ^ bits >> 32;
}

uint32_t rng_below(struct rng *rng, size_t count) {
    return (uint32_t)((rng_bits(rng) >> 32) * count >> 32);
}

int64_t rng_between(struct rng *rng, int64_t least, int64_t most) {
    return least + (int64_t)(rng_bits(rng) % (uint64_t)(most - least + 1));
}

double rng_magnitude(struct rng *rng, double least, double most) {
    return least * pow(most / least, (double)(rng_bits(rng) >> 11) * 0x1p-53);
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
static struct point near(struct rng *rng, int64_t lat, int64_t lon) {
    int64_t reach = (int64_t)rng_magnitude(rng, 0.5, 5.0 * UNITS_PER_DEGREE);
    lat += rng_between(rng, -reach, reach);
    return point_on_globe(lat, lon + rng_between(rng, -reach, reach));
}

static struct point cluster_centre(uint32_t number) {
    struct rng rng = {number};
    int64_t lat = rng_between(&rng, -LAT_MAX, LAT_MAX);
    return point_on_globe(lat, rng_between(&rng, -LON_MAX, LON_MAX));
}

struct point rng_point(struct rng *rng, enum distribution distribution) {
    int64_t degree = UNITS_PER_DEGREE;
    int64_t side = rng_below(rng, 2) ? 1 : -1;
    struct point place = cluster_centre(rng_below(rng, 6));
    int64_t any_lon = rng_between(rng, -LON_MAX, LON_MAX);
    int64_t step = rng_between(rng, -1, 1);
    switch (distribution) {
    case DISTRIBUTION_CLUSTERED:
        return near(rng, place.lat, place.lon);
    case DISTRIBUTION_POLAR:
        return near(rng, side * LAT_MAX, any_lon);
    case DISTRIBUTION_ANTIMERIDIAN:
        return near(rng, step * 45 * degree, side * LON_MAX);
    case DISTRIBUTION_Z_BOUNDARIES:
        return near(rng, step * 45 * degree, rng_between(rng, -1, 1) * 90 * degree);
    case DISTRIBUTION_SHARED:
        return point_on_globe(place.lat + step, place.lon);
    case DISTRIBUTION_LATTICE:
        return point_on_globe((any_lon % 7) * degree,
                              (rng_between(rng, -6, 6) + (side + 1) * 90) * degree);
    default:
        return point_on_globe(rng_between(rng, -LAT_MAX, LAT_MAX), any_lon);
    }
}
