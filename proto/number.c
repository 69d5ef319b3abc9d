#include "proto/number.h"

#include <ctype.h>
#include <endian.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"

enum { NUMBER_MAX_BYTES = 127, DEGREE_DECIMALS = 7 };

bool number_parse(struct slice text, double *value) {
    char copy[NUMBER_MAX_BYTES + 1];
    if (text.size == 0 || text.size > NUMBER_MAX_BYTES) {
        return false;
    }
    memcpy(copy, text.data, text.size);
    copy[text.size] = '\0';
    /* strtod alone would also take "nan", "inf" and hexadecimal. */
    if (strspn(copy, "0123456789+-.eE") != text.size) {
        return false;
    }
    char *end;
    *value = strtod(copy, &end);
    return *end == '\0' && isfinite(*value);
}

bool number_parse_unsigned(struct slice text, uint64_t *value) {
    *value = 0;
    for (size_t at = 0; at < text.size; at++) {
        if (!byte_is_digit(text.data[at]) || __builtin_mul_overflow(*value, 10, value) ||
            __builtin_add_overflow(*value, text.data[at] - '0', value)) {
            return false;
        }
    }
    return text.size > 0;
}

/* The usual spelling, such as -12.345, straight to units: exact, and much faster than strtod. */
static bool parse_plain_degrees(struct slice text, int64_t *units) {
    bool is_negative = text.size > 0 && text.data[0] == '-';
    size_t at = is_negative;
    int64_t value = 0;
    for (; at < text.size && at < 5 && byte_is_digit(text.data[at]); at++) {
        value = value * 10 + (text.data[at] - '0');
    }
    if (at == (size_t)is_negative || (at < text.size && text.data[at] != '.')) {
        return false;
    }
    at++;
    int decimals = 0;
    for (; at < text.size; at++, decimals++) {
        if (!byte_is_digit(text.data[at])) {
            return false;
        }
        if (decimals < DEGREE_DECIMALS) {
            value = value * 10 + (text.data[at] - '0');
        } else if (decimals == DEGREE_DECIMALS) {
            value += text.data[at] >= '5';
        }
    }
    for (; decimals < DEGREE_DECIMALS; decimals++) {
        value *= 10;
    }
    *units = is_negative ? -value : value;
    return true;
}

/* A value that is far out of any range becomes INT64_MAX. */
static bool parse_units(struct slice text, const char *name, int64_t *units, struct error *error) {
    if (parse_plain_degrees(text, units)) {
        return true;
    }
    double degrees;
    if (!number_parse(text, &degrees)) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s must be a number of degrees, got \"%.*s\"",
                    name, SLICE_SHOWN(text));
    }
    *units = fabs(degrees) < 1e6 ? llround(degrees * UNITS_PER_DEGREE) : INT64_MAX;
    return true;
}

static bool check_range(int64_t units, int limit_degrees, struct slice text, const char *name,
                        struct error *error) {
    if (llabs(units) > (int64_t)limit_degrees * UNITS_PER_DEGREE) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s must be between -%d and %d, got %.*s%s", name,
                    limit_degrees, limit_degrees, SLICE_SHOWN(text),
                    llabs(units) <= LON_MAX ? "; are lat and lon swapped?" : "");
    }
    return true;
}

bool number_parse_degrees(struct slice text, enum axis axis, const char *name, int32_t *units,
                          struct error *error) {
    text = slice_trim(text);
    int64_t value;
    if (!parse_units(text, name, &value, error) ||
        !check_range(value, axis == AXIS_LAT ? 90 : 180, text, name, error)) {
        return false;
    }
    *units = (int32_t)value;
    return true;
}

bool number_parse_unwrapped_lon(struct slice text, const char *name, int64_t *units,
                                struct error *error) {
    text = slice_trim(text);
    if (!parse_units(text, name, units, error)) {
        return false;
    }
    return check_range(*units, UNWRAPPED_LON_MAX_DEGREES, text, name, error);
}

bool number_parse_metres(struct slice text, const char *name, double *metres, struct error *error) {
    static const struct {
        const char *name;
        double metres;
    } UNITS[] = {{"", 1}, {"m", 1}, {"km", 1000}, {"mi", 1609.344}, {"ft", 0.3048}, {"nmi", 1852}};
    text = slice_trim(text);
    size_t size = text.size;
    while (size > 0 && !byte_is_digit(text.data[size - 1]) && text.data[size - 1] != '.') {
        size--;
    }
    struct slice unit = slice_trim(slice_after(text, size));
    for (size_t at = 0; at < COUNT_OF(UNITS); at++) {
        if (slice_is_caseless(unit, UNITS[at].name) &&
            number_parse(slice_head(text, size), metres) && *metres >= 0) {
            *metres *= UNITS[at].metres;
            return true;
        }
    }
    return FAIL(error, ERROR_BAD_PARAMETER,
                "%s must be a distance of 0 or more, in metres or with a unit (m, km, mi, ft, "
                "nmi), got \"%.*s\"",
                name, SLICE_SHOWN(text));
}

/* The eight digits of a number below 1e8, one a byte, the first in the lowest. No loop and no
 * branch: a reply prints thirty numbers, each of a length that cannot be predicted. The number is
 * halved three times, into lanes of four, two and one digits. All lanes of the word are divided at
 * once, by multiplying with 2^20 / 100 and 2^10 / 10, which is exact for values so small. */
static inline uint64_t digits_of(uint32_t value) {
    uint64_t fours = value / 10000 | (uint64_t)(value % 10000) << 32;
    uint64_t hundreds = fours * 10486 >> 20 & UINT64_C(0x0000007F0000007F);
    uint64_t twos = hundreds | (fours - 100 * hundreds) << 16;
    uint64_t tens = twos * 103 >> 10 & UINT64_C(0x000F000F000F000F);
    return tens | (twos - 10 * tens) << 8;
}

static inline void write_digits(char *text, uint64_t digits) {
    digits = htole64(digits | UINT64_C(0x3030303030303030));
    memcpy(text, &digits, sizeof digits);
}

/* Writes whole.fraction, where `fraction` is in units of 1e-8, without needless zeros. */
static inline char *write_fixed(char *text, uint32_t whole, uint32_t fraction) {
    uint64_t digits = digits_of(whole);
    int leading_zeros = __builtin_ctzll(digits | UINT64_C(1) << 56) / 8;
    write_digits(text, digits >> 8 * leading_zeros);
    text += 8 - leading_zeros;
    digits = digits_of(fraction);
    *text = '.';
    write_digits(text + 1, digits);
    return digits == 0 ? text : text + 9 - __builtin_clzll(digits) / 8;
}

char *number_write_degrees(char *text, int64_t units) {
    uint64_t size = (uint64_t)llabs(units);
    *text = '-';
    return write_fixed(text + (units < 0), (uint32_t)(size / UNITS_PER_DEGREE),
                       (uint32_t)(size % UNITS_PER_DEGREE) * 10);
}

char *number_write_metres(char *text, double metres) {
    uint64_t millimetres = (uint64_t)(int64_t)(metres * 2000 + 1) / 2;
    if (metres >= 9e7) { /* along a line that laps the globe */
        return text + snprintf(text, NUMBER_ROOM_BYTES, "%.15g", (double)millimetres / 1000);
    }
    return write_fixed(text, (uint32_t)(millimetres / 1000),
                       (uint32_t)(millimetres % 1000) * 100000);
}

void number_append_degrees(struct buffer *out, int64_t units) {
    buffer_end_at(out, number_write_degrees(buffer_reserve(out, NUMBER_ROOM_BYTES), units));
}

void number_append_metres(struct buffer *out, double metres) {
    buffer_end_at(out, number_write_metres(buffer_reserve(out, NUMBER_ROOM_BYTES), metres));
}

struct scale {
    const char *unit;
    double factor;
};

static bool parse_scaled(struct slice text, const struct scale *scales, size_t count,
                         uint64_t *amount) {
    struct slice digits = slice_head(text, 0);
    while (digits.size < text.size &&
           (isdigit((uint8_t)text.data[digits.size]) || text.data[digits.size] == '.')) {
        digits.size++;
    }
    struct slice unit = slice_trim(slice_after(text, digits.size));
    double number;
    for (const struct scale *scale = scales; scale < scales + count; scale++) {
        if (slice_is_caseless(unit, scale->unit) && number_parse(digits, &number) &&
            number * scale->factor < 0x1p63) {
            *amount = (uint64_t)round(number * scale->factor);
            return true;
        }
    }
    return false;
}

bool number_parse_duration(struct slice text, uint64_t *time_ms) {
    static const struct scale SCALES[] = {{"", 1000},   {"ms", 1},      {"s", 1000},
                                          {"m", 60000}, {"h", 3600000}, {"d", 86400000}};
    return parse_scaled(text, SCALES, COUNT_OF(SCALES), time_ms);
}

bool number_parse_size(struct slice text, uint64_t *bytes) {
    static const struct scale SCALES[] = {
        {"", 1},         {"B", 1},    {"K", 0x1p10}, {"KiB", 0x1p10}, {"KB", 1e3}, {"M", 0x1p20},
        {"MiB", 0x1p20}, {"MB", 1e6}, {"G", 0x1p30}, {"GiB", 0x1p30}, {"GB", 1e9}, {"TiB", 0x1p40}};
    return parse_scaled(text, SCALES, COUNT_OF(SCALES), bytes);
}
