/* Seeded random numbers and places. TEST_SEED in the environment shifts every seed. */
#pragma once

#include <stddef.h>

#include "index/point.h"

struct rng {
    uint64_t state;
};

struct rng rng_seeded(uint64_t seed);
uint64_t rng_bits(struct rng *rng);

/* From 0 to count - 1. */
uint32_t rng_below(struct rng *rng, size_t count);
int64_t rng_between(struct rng *rng, int64_t least, int64_t most);

/* As likely in each power of ten. */
double rng_magnitude(struct rng *rng, double least, double most);

/* Where geometry goes wrong. */
enum distribution {
    DISTRIBUTION_UNIFORM,
    DISTRIBUTION_CLUSTERED,
    DISTRIBUTION_POLAR,
    DISTRIBUTION_ANTIMERIDIAN,
    DISTRIBUTION_Z_BOUNDARIES, /* around (0, 0) and the other corners of large cells */
    DISTRIBUTION_SHARED,       /* a handful of coordinates */
    DISTRIBUTION_LATTICE,      /* whole degrees, which tie and lie on borders */
    DISTRIBUTION_COUNT,
};

struct point rng_point(struct rng *rng, enum distribution distribution);

/* Brings any longitude onto the globe, and stops a latitude at the pole. */
struct point point_on_globe(int64_t lat, int64_t lon);
struct point antipode_of(struct point point);
struct point point_at(double lat_degrees, double lon_degrees);
