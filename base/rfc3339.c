#include "base/rfc3339.h"

#include <time.h>

/* Takes exactly `digits` digits that make a number from `least` to `most`. */
static bool take_field(struct slice *rest, size_t digits, int least, int most, int *field) {
    struct slice head = slice_head(*rest, digits);
    struct slice taken = slice_take_digits(&head);
    if (taken.size != digits) {
        return false;
    }
    *rest = slice_after(*rest, digits);
    *field = 0;
    for (size_t at = 0; at < digits; at++) {
        *field = *field * 10 + (taken.data[at] - '0');
    }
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
    int second;
    if (!(take_field(rest, 4, 0, 9999, &time.tm_year) && take_mark(rest, "-") &&
          take_field(rest, 2, 1, 12, &time.tm_mon) && take_mark(rest, "-") &&
          take_field(rest, 2, 1, 31, &time.tm_mday) && take_mark(rest, "Tt ") &&
          take_field(rest, 2, 0, 23, &time.tm_hour) && take_mark(rest, ":") &&
          take_field(rest, 2, 0, 59, &time.tm_min) && take_mark(rest, ":") &&
          take_field(rest, 2, 0, 60, &second))) {
        return false;
    }
    int day = time.tm_mday;
    time.tm_year -= 1900;
    time.tm_mon -= 1;
    *seconds =
        timegm(&time) + second; /* as in Unix time, a leap second is the next minute's first */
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

bool rfc3339_parse(struct slice text, int64_t *unix_ms) {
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

void rfc3339_append(struct buffer *out, int64_t unix_ms) {
    time_t seconds = unix_ms / 1000;
    struct tm time = {0};
    gmtime_r(&seconds, &time);
    buffer_printf(out, "%04d-%02d-%02dT%02d:%02d:%02d.%03dZ", time.tm_year + 1900, time.tm_mon + 1,
                  time.tm_mday, time.tm_hour, time.tm_min, time.tm_sec, (int)(unix_ms % 1000));
}
