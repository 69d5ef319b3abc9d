/* Seeded random numbers and places. TEST_SEED in the environment shifts every seed. */
#pragma once

#include <stddef.h>

#include "index/point.h"

struct dice {
    uint64_t state;
};

struct dice dice_seeded(uint64_t seed);
uint64_t dice_bits(struct dice *dice);

/* From 0 to count - 1. */
uint32_t dice_below(struct dice *dice, size_t count);
int64_t dice_between(struct dice *dice, int64_t least, int64_t most);

/* As likely in each power of ten. */
double dice_magnitude(struct dice *dice, double least, double most);

/* Where geometry goes wrong. */
enum scatter {
    SCATTER_UNIFORM,
    SCATTER_CLUSTERED,
    SCATTER_POLAR,
    SCATTER_ANTIMERIDIAN,
    SCATTER_Z_BOUNDARIES, /* around (0, 0) and the other corners of large cells */
    SCATTER_SHARED,       /* a handful of coordinates */
    SCATTER_LATTICE,      /* whole degrees, which tie and lie on borders */
    SCATTER_COUNT,
};

struct point dice_point(struct dice *dice, enum scatter scatter);

/* Brings any longitude onto the globe, and stops a latitude at the pole. */
struct point point_on_globe(int64_t lat, int64_t lon);
struct point antipode_of(struct point point);
struct point point_at(double lat_degrees, double lon_degrees);
