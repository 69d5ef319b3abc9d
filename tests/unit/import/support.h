/* Runs the reader on bytes in memory. Options are written as in a URL: "lat=2&no_header".
 * Three more set what a caller would: "from_url", "charset=NAME" and "patches". */
#pragma once

#include "proto/import/import.h"
#include "tests/unit/suite.h"

/* 2030-01-01T00:00:00Z */
#define TEST_NOW_MS INT64_C(1893456000000)

struct import_result {
    bool ok;
    struct error error;
    struct import_report report;
    struct buffer points; /* a line each: id, lat, lon, then expiry and properties if any */
    double progress;
};

/* The result lasts until the next call. A large input is read from a file, as it is in use. */
const struct import_result *read_bytes(struct slice input, const char *options);

/* Expects these points and no warning. */
void expect_points(const char *input, const char *options, const char *points);

/* Expects these points, and a warning that contains `warning`. */
void expect_warning(const char *input, const char *options, const char *points,
                    const char *warning);

/* Expects these points, and exactly these notes. */
void expect_notes(const char *input, const char *options, const char *points, const char *notes);

/* Expects a failure whose message contains `message`. */
void expect_refusal(const char *input, const char *options, const char *message);

void expect_part(struct slice text, const char *part);

/* Appends a record as a line of `result.points`. */
void describe_record(struct buffer *out, const struct record *record);

void append_times(struct buffer *out, const char *text, size_t times);
