#include "tests/unit/import/support.h"

#include <stdio.h>

#include "proto/number.h"

void describe_record(struct buffer *out, const struct record *record) {
    buffer_append(out, record->id.size > 0 ? record->id : SLICE("?"));
    buffer_append_byte(out, ' ');
    number_append_degrees(out, record->point.lat);
    buffer_append_byte(out, ' ');
    number_append_degrees(out, record->point.lon);
    if (record->expires_at_ms != 0) {
        buffer_append_byte(out, ' ');
        number_append_time(out, record->expires_at_ms);
    }
    if (record->properties.size > 0) {
        buffer_append_byte(out, ' ');
        buffer_append(out, record->properties);
    }
    buffer_append_byte(out, '\n');
}

static bool accept(void *context, const struct record *record, struct error *error) {
    (void)error;
    describe_record(&((struct reading *)context)->points, record);
    return true;
}

static void progress(void *context, double share) {
    struct reading *reading = context;
    EXPECT(share >= reading->progress && share <= 1, "progress went to %f", share);
    reading->progress = share;
}

static bool set_options(struct import_options *options, struct slice rest, struct error *error) {
    while (rest.size > 0) {
        struct slice value = slice_cut(&rest, '&');
        const struct import_option *option = import_option_find(slice_cut(&value, '='));
        EXPECT(option, "the test names an unknown option");
        if (!option->set(options, value, error)) {
            return false;
        }
    }
    return true;
}

const struct reading *read_bytes(struct slice input, const char *options) {
    static struct reading reading;
    import_report_free(&reading.report);
    reading.points.size = 0;
    reading.progress = 0;
    struct spool spool = spool_in(P_tmpdir);
    ck_assert(spool_append(&spool, input, &reading.error));
    struct import_options parsed = {.now_ms = TEST_NOW_MS, .temp_directory = P_tmpdir};
    struct import_sink sink = {accept, progress, &reading};
    reading.ok = set_options(&parsed, slice_of(options), &reading.error) &&
                 import_read(&spool, &parsed, &sink, &reading.report, &reading.error);
    spool_free(&spool);
    return &reading;
}

void expect_part(struct slice text, const char *part) {
    struct slice shown = slice_head(text, 1500);
    EXPECT(slice_contains(text, slice_of(part)), "expected <%s> in <%.*s>", part, (int)shown.size,
           slice_text(shown));
}

static struct slice warnings_after(const char *input, const char *options, const char *points) {
    const struct reading *reading = read_bytes(slice_of(input), options);
    EXPECT(reading->ok, "<%.300s> was refused: %s", input, reading->error.message);
    expect_text(buffer_slice(&reading->points), points);
    return buffer_slice(&reading->report.warnings);
}

void expect_points(const char *input, const char *options, const char *points) {
    expect_text(warnings_after(input, options, points), "");
}

void expect_warning(const char *input, const char *options, const char *points,
                    const char *warning) {
    expect_part(warnings_after(input, options, points), warning);
}

void expect_refusal(const char *input, const char *options, const char *message) {
    const struct reading *reading = read_bytes(slice_of(input), options);
    EXPECT(!reading->ok, "<%.300s> was accepted", input);
    expect_part(slice_of(reading->error.message), message);
}

void append_times(struct buffer *out, const char *text, size_t times) {
    for (; times > 0; times--) {
        buffer_append_text(out, text);
    }
}
