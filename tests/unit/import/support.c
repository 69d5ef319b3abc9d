#include "tests/unit/import/support.h"

#include <stdio.h>

#include "base/rfc3339.h"
#include "proto/number.h"

void describe_record(struct buffer *out, const struct record *record) {
    buffer_append(out, record->id.size > 0 ? record->id : SLICE("?"));
    buffer_append_byte(out, ' ');
    number_append_degrees(out, record->point.lat);
    buffer_append_byte(out, ' ');
    number_append_degrees(out, record->point.lon);
    if (record->expires_at_ms != 0) {
        buffer_append_byte(out, ' ');
        rfc3339_append(out, record->expires_at_ms);
    }
    if (record->properties.size > 0) {
        buffer_append_byte(out, ' ');
        buffer_append(out, record->properties);
    }
    buffer_append_byte(out, '\n');
}

static bool accept(void *context, const struct record *record, struct error *error) {
    (void)error;
    describe_record(&((struct import_result *)context)->points, record);
    return true;
}

/* A line starts with what the patch sets besides properties. */
static bool accept_patch(void *context, struct slice id, const struct record_patch *patch,
                         struct error *error) {
    buffer_printf(&((struct import_result *)context)->points, "<%s%s%s> ",
                  patch->sets_lat ? "lat;" : "", patch->sets_lon ? "lon;" : "",
                  patch->sets_expiry ? "expiry;" : "");
    return accept(
        context,
        &(struct record){id, patch->point, patch->expires_at_ms, .properties = patch->properties},
        error);
}

static void progress(void *context, double share) {
    struct import_result *result = context;
    EXPECT(share >= result->progress && share <= 1, "progress went to %f", share);
    result->progress = share;
}

static bool set_options(struct import_options *options, struct import_sink *sink, struct slice rest,
                        struct error *error) {
    while (rest.size > 0) {
        struct slice value = slice_cut(&rest, '&');
        struct slice name = slice_cut(&value, '=');
        const struct import_option *option = import_option_find(name);
        if (slice_is(name, "from_url")) {
            options->is_from_url = true;
        } else if (slice_is(name, "charset")) {
            options->charset = value;
        } else if (slice_is(name, "patches")) {
            sink->accept_patch = accept_patch;
        } else {
            EXPECT(option, "the test names an unknown option");
            if (!option->set(options, value, error)) {
                return false;
            }
        }
    }
    return true;
}

const struct import_result *read_bytes(struct slice input, const char *options) {
    static struct import_result result;
    import_report_free(&result.report);
    result.points.size = 0;
    result.progress = 0;
    struct spool spool = spool_in(P_tmpdir);
    ck_assert(spool_append(&spool, input, &result.error));
    struct import_options parsed = {.now_ms = TEST_NOW_MS, .temp_directory = P_tmpdir};
    struct import_sink sink = {.accept = accept, .progress = progress, .context = &result};
    result.ok = set_options(&parsed, &sink, slice_of(options), &result.error) &&
                import_read(&spool, &parsed, &sink, &result.report, &result.error);
    spool_free(&spool);
    return &result;
}

void expect_part(struct slice text, const char *part) {
    struct slice shown = slice_head(text, 1500);
    EXPECT(slice_contains(text, slice_of(part)), "expected <%s> in <%.*s>", part, (int)shown.size,
           slice_text(shown));
}

static struct slice warnings_after(const char *input, const char *options, const char *points) {
    const struct import_result *result = read_bytes(slice_of(input), options);
    EXPECT(result->ok, "<%.300s> was refused: %s", input, result->error.message);
    expect_text(buffer_slice(&result->points), points);
    return buffer_slice(&result->report.warnings);
}

void expect_points(const char *input, const char *options, const char *points) {
    expect_text(warnings_after(input, options, points), "");
}

void expect_warning(const char *input, const char *options, const char *points,
                    const char *warning) {
    expect_part(warnings_after(input, options, points), warning);
}

void expect_notes(const char *input, const char *options, const char *points, const char *notes) {
    warnings_after(input, options, points);
    expect_text(buffer_slice(&read_bytes(slice_of(input), options)->report.notes), notes);
}

void expect_refusal(const char *input, const char *options, const char *message) {
    const struct import_result *result = read_bytes(slice_of(input), options);
    EXPECT(!result->ok, "<%.300s> was accepted", input);
    expect_part(slice_of(result->error.message), message);
}

void append_times(struct buffer *out, const char *text, size_t times) {
    for (; times > 0; times--) {
        buffer_append_text(out, text);
    }
}
