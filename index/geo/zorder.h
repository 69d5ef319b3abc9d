/* The Z-order curve. Each axis is scaled to 32 bits and the bits are interleaved, longitude first,
 * which gives the 64-bit geohash. A cell is finer than one unit, so no coordinate is lost. */
#pragma once

#include "index/point.h"

#define Z_LON_BITS UINT64_C(0xAAAAAAAAAAAAAAAA)
#define Z_LAT_BITS UINT64_C(0x5555555555555555)

/* Set before main. Tests clear it to reach the portable code. */
extern bool z_uses_bmi2;

/* Moves bit i to bit 2i. */
static inline uint64_t z_spread(uint32_t axis) {
    uint64_t bits = axis;
#ifdef __x86_64__
    if (z_uses_bmi2) {
        /* Assembly, because the intrinsic cannot be inlined into code built without BMI2. */
        __asm__ volatile("pdep %1, %0, %0" : "+r"(bits) : "r"(Z_LAT_BITS));
        return bits;
    }
#endif
    bits = (bits | bits << 16) & UINT64_C(0x0000FFFF0000FFFF);
    bits = (bits | bits << 8) & UINT64_C(0x00FF00FF00FF00FF);
    bits = (bits | bits << 4) & UINT64_C(0x0F0F0F0F0F0F0F0F);
    bits = (bits | bits << 2) & UINT64_C(0x3333333333333333);
    return (bits | bits << 1) & Z_LAT_BITS;
}

/* Moves bit 2i to bit i. */
static inline uint32_t z_gather(uint64_t bits) {
#ifdef __x86_64__
    if (z_uses_bmi2) {
        __asm__ volatile("pext %1, %0, %0" : "+r"(bits) : "r"(Z_LAT_BITS));
        return (uint32_t)bits;
    }
#endif
    bits &= Z_LAT_BITS;
    bits = (bits | bits >> 1) & UINT64_C(0x3333333333333333);
    bits = (bits | bits >> 2) & UINT64_C(0x0F0F0F0F0F0F0F0F);
    bits = (bits | bits >> 4) & UINT64_C(0x00FF00FF00FF00FF);
    bits = (bits | bits >> 8) & UINT64_C(0x0000FFFF0000FFFF);
    return (uint32_t)(bits | bits >> 16);
}

/* +180 and +90 fall in the last cell. */
static inline uint32_t z_scale(int32_t units, int64_t limit) {
    uint64_t cell = ((uint64_t)(units + limit) << 32) / (uint64_t)(2 * limit);
    return cell > UINT32_MAX ? UINT32_MAX : (uint32_t)cell;
}

/* The first whole unit at or after the start of the cell. */
static inline int32_t z_unscale(uint32_t cell, int64_t limit) {
    return (int32_t)((int64_t)((cell * (uint64_t)(2 * limit) + UINT32_MAX) >> 32) - limit);
}

static inline uint64_t z_of_point(struct point point) {
    return z_spread(z_scale(point.lon, LON_MAX)) << 1 | z_spread(z_scale(point.lat, LAT_MAX));
}

__attribute__((always_inline)) static inline struct point z_to_point(uint64_t z) {
    return (struct point){.lat = z_unscale(z_gather(z), LAT_MAX),
                          .lon = z_unscale(z_gather(z >> 1), LON_MAX)};
}

/* A rectangle, as the Z of its south-west and north-east corners. Every Z inside it lies between
 * the two, but the curve leaves the rectangle and comes back many times on the way. */
struct zrect {
    uint64_t low;
    uint64_t high;
};

#define ZRECT_WORLD ((struct zrect){0, UINT64_MAX})

/* The cell of all Z that share their first `bits` bits (0 to 64) with `z`. */
static inline struct zrect zrect_of_cell(uint64_t z, unsigned bits) {
    uint64_t rest = bits >= 64 ? 0 : UINT64_MAX >> bits;
    return (struct zrect){z & ~rest, z | rest};
}

/* The number of bits of the smallest cell that holds the rectangle. */
static inline unsigned zrect_cell_bits(struct zrect rect) {
    return rect.low == rect.high ? 64 : (unsigned)__builtin_clzll(rect.low ^ rect.high);
}

static inline struct zrect zrect_of_box(struct box box) {
    return (struct zrect){z_of_point((struct point){.lat = box.south, .lon = box.west}),
                          z_of_point((struct point){.lat = box.north, .lon = box.east})};
}

/* Holds every point of the rectangle, and may reach one unit further north and east. */
static inline struct box zrect_to_box(struct zrect rect) {
    struct point low = z_to_point(rect.low);
    struct point high = z_to_point(rect.high);
    return (struct box){low.lon, low.lat, high.lon, high.lat};
}

static inline bool zrect_contains(struct zrect rect, uint64_t z) {
    uint64_t west = rect.low & Z_LON_BITS;
    uint64_t south = rect.low & Z_LAT_BITS;
    return ((z & Z_LON_BITS) - west <= (rect.high & Z_LON_BITS) - west) &
           ((z & Z_LAT_BITS) - south <= (rect.high & Z_LAT_BITS) - south);
}

/* False if the rectangles share nothing. */
bool zrect_intersection(struct zrect a, struct zrect b, struct zrect *overlap);

/* Cuts at the most significant Z boundary of the axes in `axis_bits`; false if the rectangle is
 * one cell wide there. With all bits given, lower->high is LITMAX and upper->low is BIGMIN. */
bool zrect_split(struct zrect rect, uint64_t axis_bits, struct zrect *lower, struct zrect *upper);

/* Raises *z to the least Z inside the rectangle that is not below it. False if there is none. */
bool zrect_advance(struct zrect rect, uint64_t *z);
