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

struct date {
    unsigned year;
    unsigned month;
    unsigned day;
};

/* Years are counted from 1 March, so that a leap day comes last: in its year, in each four years,
 * and in the last of four centuries. From March on, each five months then have 153 days. */
static struct date date_of(unsigned days_since_year_0) {
    enum { DAYS_IN_400_YEARS = 146097, DAYS_IN_4_YEARS = 1461, DAYS_BEFORE_MARCH = 60 };
    unsigned days = days_since_year_0 + DAYS_IN_400_YEARS - DAYS_BEFORE_MARCH;
    unsigned century = (4 * days + 3) / DAYS_IN_400_YEARS;
    unsigned day_of_century = (4 * days + 3) % DAYS_IN_400_YEARS / 4;
    unsigned year = 100 * century + (4 * day_of_century + 3) / DAYS_IN_4_YEARS - 400;
    unsigned day_of_year = (4 * day_of_century + 3) % DAYS_IN_4_YEARS / 4;
    unsigned months = (5 * day_of_year + 2) / 153;
    unsigned day = day_of_year - (153 * months + 2) / 5 + 1;
    return months < 10 ? (struct date){year, months + 3, day}
                       : (struct date){year + 1, months - 9, day};
}

static inline char *put_field(char *text, unsigned value, unsigned digits, char mark) {
    for (unsigned at = digits; at-- > 0; value /= 10) {
        text[at] = (char)('0' + value % 10);
    }
    text[digits] = mark;
    return text + digits + 1;
}

/* Without gmtime and printf, which took a twelfth of a search among points that expire. */
void rfc3339_append(struct buffer *out, int64_t unix_ms) {
    enum { MS_A_DAY = 24 * 3600 * 1000, DAYS_BEFORE_1970 = 719528, DAYS_BEFORE_10000 = 3652425 };
    int64_t least_ms = -(int64_t)DAYS_BEFORE_1970 * MS_A_DAY;
    int64_t most_ms = least_ms + (int64_t)DAYS_BEFORE_10000 * MS_A_DAY - 1;
    int64_t since_ms = (unix_ms < least_ms  ? least_ms
                        : unix_ms > most_ms ? most_ms
                                            : unix_ms) -
                       least_ms;
    struct date date = date_of((unsigned)(since_ms / MS_A_DAY));
    unsigned day_ms = (unsigned)(since_ms % MS_A_DAY);
    char *text = buffer_reserve(out, sizeof "2030-01-01T00:00:00.000Z");
    text = put_field(text, date.year, 4, '-');
    text = put_field(text, date.month, 2, '-');
    text = put_field(text, date.day, 2, 'T');
    text = put_field(text, day_ms / 3600000, 2, ':');
    text = put_field(text, day_ms / 60000 % 60, 2, ':');
    text = put_field(text, day_ms / 1000 % 60, 2, '.');
    buffer_end_at(out, put_field(text, day_ms % 1000, 3, 'Z'));
}
