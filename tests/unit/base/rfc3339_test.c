#include <stdio.h>
#include <time.h>

#include "base/rfc3339.h"
#include "tests/unit/suite.h"

static const int64_t MS_A_DAY = 24 * 3600 * 1000;
static const int64_t YEAR_0_MS = -62167219200000;
static const int64_t YEAR_10000_MS = 253402300800000;

static void expect_as_libc(int64_t from_ms, int64_t until_ms, int64_t step_ms) {
    struct buffer text = {0};
    for (int64_t unix_ms = from_ms; unix_ms < until_ms; unix_ms += step_ms) {
        int milliseconds = (int)((unix_ms - YEAR_0_MS) % 1000);
        time_t seconds = (unix_ms - milliseconds) / 1000;
        struct tm time;
        char expected[96];
        gmtime_r(&seconds, &time);
        snprintf(expected, sizeof expected, "%04d-%02d-%02dT%02d:%02d:%02d.%03dZ",
                 time.tm_year + 1900, time.tm_mon + 1, time.tm_mday, time.tm_hour, time.tm_min,
                 time.tm_sec, milliseconds);
        text.size = 0;
        rfc3339_append(&text, unix_ms);
        expect_text(buffer_slice(&text), expected);
    }
    buffer_free(&text);
}

START_TEST(times_are_written_as_the_c_library_writes_them) {
    expect_as_libc(0, 440 * 366 * MS_A_DAY, MS_A_DAY - 1237); /* each day of a whole cycle */
    expect_as_libc(YEAR_0_MS, YEAR_10000_MS, 397 * MS_A_DAY + 1234567);
    expect_as_libc(YEAR_10000_MS - 1, YEAR_10000_MS, 1);
}

START_TEST(a_time_beyond_four_digits_of_years_is_the_nearest_within) {
    struct buffer text = {0};
    rfc3339_append(&text, INT64_MIN);
    rfc3339_append(&text, INT64_MAX);
    expect_text(buffer_slice(&text), "0000-01-01T00:00:00.000Z9999-12-31T23:59:59.999Z");
    buffer_free(&text);
}

SUITE("rfc3339", times_are_written_as_the_c_library_writes_them,
      a_time_beyond_four_digits_of_years_is_the_nearest_within)
