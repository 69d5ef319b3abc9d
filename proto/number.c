#include "proto/number.h"

#include <stdlib.h>
#include <time.h>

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
    if (at == (size_t)is_negative || (at < text.size && text.data[at++] != '.')) {
        return false;
    }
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

bool number_parse_degrees(struct slice text, enum axis axis, const char *name, int32_t *units,
                          struct error *error) {
    text = slice_trim(text);
    int64_t value;
    if (!parse_plain_degrees(text, &value)) {
        double degrees;
        if (!number_parse(text, &degrees)) {
            return FAIL(error, ERROR_BAD_PARAMETER, "%s must be a number of degrees, got \"%.*s\"",
                        name, SLICE_SHOWN(text));
        }
        value = fabs(degrees) < 1000 ? llround(degrees * UNITS_PER_DEGREE) : LON_TURN;
    }
    int limit = axis == AXIS_LAT ? 90 : 180;
    if (llabs(value) > (int64_t)limit * UNITS_PER_DEGREE) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s must be between -%d and %d, got %.*s%s", name,
                    limit, limit, SLICE_SHOWN(text),
                    llabs(value) <= LON_MAX ? "; are lat and lon swapped?" : "");
    }
    *units = (int32_t)value;
    return true;
}

/* Appends whole.fraction, where the fraction has `decimals` digits before its zeros are cut. */
static void append_fixed(struct buffer *out, uint64_t whole, uint32_t fraction, size_t decimals) {
    buffer_append_unsigned(out, whole);
    if (fraction == 0) {
        return;
    }
    char *text = buffer_reserve(out, decimals + 1);
    text[0] = '.';
    for (size_t at = decimals; at > 0; at--, fraction /= 10) {
        text[at] = (char)('0' + fraction % 10);
    }
    while (text[decimals] == '0') {
        decimals--;
    }
    out->size += decimals + 1;
}

void number_append_degrees(struct buffer *out, int32_t units) {
    if (units < 0) {
        buffer_append_byte(out, '-');
    }
    uint32_t size = (uint32_t)llabs(units);
    append_fixed(out, size / UNITS_PER_DEGREE, size % UNITS_PER_DEGREE, DEGREE_DECIMALS);
}

void number_append_metres(struct buffer *out, double metres) {
    uint64_t millimetres = (uint64_t)llrint(metres * 1000);
    append_fixed(out, millimetres / 1000, (uint32_t)(millimetres % 1000), 3);
}

/* Takes exactly `digits` digits that make a number from `least` to `most`. */
static bool take_field(struct slice *rest, size_t digits, int least, int most, int *field) {
    uint64_t value;
    if (rest->size < digits || !number_parse_unsigned(slice_head(*rest, digits), &value)) {
        return false;
    }
    *rest = slice_after(*rest, digits);
    *field = (int)value;
    return *field >= least && *field <= most;
}

/* Takes one byte if it is among `choices`. */
static bool take_mark(struct slice *rest, const char *choices) {
    bool found = rest->size > 0 && rest->data[0] != '\0' && strchr(choices, rest->data[0]);
    *rest = slice_after(*rest, found);
    return found;
}

static bool take_date_and_time(struct slice *rest, int64_t *seconds) {
    struct tm time = {0};
    if (!(take_field(rest, 4, 0, 9999, &time.tm_year) && take_mark(rest, "-") &&
          take_field(rest, 2, 1, 12, &time.tm_mon) && take_mark(rest, "-") &&
          take_field(rest, 2, 1, 31, &time.tm_mday) && take_mark(rest, "Tt ") &&
          take_field(rest, 2, 0, 23, &time.tm_hour) && take_mark(rest, ":") &&
          take_field(rest, 2, 0, 59, &time.tm_min) && take_mark(rest, ":") &&
          take_field(rest, 2, 0, 59, &time.tm_sec))) {
        return false;
    }
    int day = time.tm_mday;
    time.tm_year -= 1900;
    time.tm_mon -= 1;
    *seconds = timegm(&time);
    return time.tm_mday == day; /* timegm moves 30 February into March */
}

static bool take_offset(struct slice *rest, int64_t *seconds) {
    *seconds = 0;
    if (take_mark(rest, "Zz")) {
        return true;
    }
    int sign = slice_starts_with(*rest, SLICE("-")) ? -1 : 1;
    int hours;
    int minutes;
    if (!(take_mark(rest, "+-") && take_field(rest, 2, 0, 23, &hours) && take_mark(rest, ":") &&
          take_field(rest, 2, 0, 59, &minutes))) {
        return false;
    }
    *seconds = sign * (hours * 3600 + minutes * 60);
    return true;
}

bool number_parse_time(struct slice text, int64_t *unix_ms) {
    int64_t seconds;
    int64_t offset;
    int64_t milliseconds = 0;
    if (!take_date_and_time(&text, &seconds)) {
        return false;
    }
    if (take_mark(&text, ".")) {
        for (int weight = 100; text.size > 0 && byte_is_digit(text.data[0]); weight /= 10) {
            milliseconds += weight * (text.data[0] - '0');
            text = slice_after(text, 1);
        }
    }
    if (!take_offset(&text, &offset) || text.size > 0) {
        return false;
    }
    *unix_ms = (seconds - offset) * 1000 + milliseconds;
    return true;
}

void number_append_time(struct buffer *out, int64_t unix_ms) {
    time_t seconds = unix_ms / 1000;
    struct tm time = {0};
    gmtime_r(&seconds, &time);
    buffer_printf(out, "%04d-%02d-%02dT%02d:%02d:%02d.%03dZ", time.tm_year + 1900, time.tm_mon + 1,
                  time.tm_mday, time.tm_hour, time.tm_min, time.tm_sec, (int)(unix_ms % 1000));
}
