#include "index/geo/zorder.h"

bool z_uses_bmi2;

#ifdef __x86_64__
__attribute__((constructor)) static void detect_bmi2(void) {
    __builtin_cpu_init();
    /* Before Zen 3, AMD runs pdep and pext in microcode, slower than five shifts. */
    bool is_slow = __builtin_cpu_is("amdfam15h") || __builtin_cpu_is("amdfam17h");
    z_uses_bmi2 = __builtin_cpu_supports("bmi2") && !is_slow;
}
#endif

static uint64_t greater(uint64_t a, uint64_t b, uint64_t axis_bits) {
    return (a & axis_bits) > (b & axis_bits) ? a & axis_bits : b & axis_bits;
}

static uint64_t lesser(uint64_t a, uint64_t b, uint64_t axis_bits) {
    return (a & axis_bits) < (b & axis_bits) ? a & axis_bits : b & axis_bits;
}

bool zrect_intersection(struct zrect a, struct zrect b, struct zrect *overlap) {
    uint64_t west = greater(a.low, b.low, Z_LON_BITS);
    uint64_t south = greater(a.low, b.low, Z_LAT_BITS);
    uint64_t east = lesser(a.high, b.high, Z_LON_BITS);
    uint64_t north = lesser(a.high, b.high, Z_LAT_BITS);
    *overlap = (struct zrect){west | south, east | north};
    return west <= east && south <= north;
}

bool zrect_split(struct zrect rect, uint64_t axis_bits, struct zrect *lower, struct zrect *upper) {
    uint64_t differing = (rect.low ^ rect.high) & axis_bits;
    if (differing == 0) {
        return false;
    }
    uint64_t boundary = UINT64_C(1) << (63 - __builtin_clzll(differing));
    uint64_t finer = (boundary - 1) & (boundary & Z_LON_BITS ? Z_LON_BITS : Z_LAT_BITS);
    *lower = (struct zrect){rect.low, (rect.high & ~boundary) | finer};
    *upper = (struct zrect){(rect.low | boundary) & ~finer, rect.high};
    return true;
}

/* BIGMIN (Tropf and Herzog). Cut at its most significant Z boundary, a rectangle falls into two
 * whose Z ranges do not overlap, with a gap between them where the curve is elsewhere. So keep the
 * half that holds the answer: the lower if it reaches *z, else the upper. Throughout,
 * *z <= rect.high, and no smaller answer has been dropped. Once *z <= rect.low, that corner is the
 * answer. This takes at most 64 cuts, where stepping along the curve could take billions of rows.
 */
bool zrect_advance(struct zrect rect, uint64_t *z) {
    if (*z > rect.high) {
        return false;
    }
    if (zrect_contains(rect, *z)) {
        return true;
    }
    struct zrect lower;
    struct zrect upper;
    while (*z > rect.low && zrect_split(rect, UINT64_MAX, &lower, &upper)) {
        rect = *z <= lower.high ? lower : upper;
    }
    *z = rect.low;
    return true;
}
