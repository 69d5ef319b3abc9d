#include "base/json_view.h"
#include "base/memory.h"
#include "base/rfc3339.h"
#include "proto/reply/format.h"
#include "proto/reply/selection.h"
#include "proto/warnings.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/rng.h"

START_TEST(accept_goes_by_quality_then_by_specificity) {
    static const char *const CASES[][2] = {
        {"text/csv;q=0.5, */*", "json"},
        {"*/*, text/csv", "csv"},
        {"text/*", "csv"},
        {"application/json;q=0, */*", "geojson"},
        {"application/*;q=0, */*", "csv"},
        {"text/csv;q=0, text/*", "json"},
        {"text/csv;Q=0.1, application/x-ndjson;q=0.2", "ndjson"},
        {"text/csv;charset=utf-8;q=0.9, application/*;q=0.8", "csv"},
        {"*/*;q=0", "json"},
        {"application/json, text/plain, */*", "json"},
        {"image/png", "json"},
    };
    for (size_t at = 0; at < COUNT_OF(CASES); at++) {
        enum format expected;
        ck_assert(format_of_name(slice_of(CASES[at][1]), &expected));
        EXPECT(format_of_accept(slice_of(CASES[at][0]), FORMAT_JSON) == expected, "%s",
               CASES[at][0]);
    }
}

START_TEST(a_leap_second_is_the_first_of_the_next_minute) {
    int64_t unix_ms;
    ck_assert(rfc3339_parse(SLICE("2016-12-31T23:59:60.5Z"), &unix_ms));
    ck_assert_int_eq(unix_ms, 1483228800500);
    ck_assert(rfc3339_parse(SLICE("2017-01-01T00:59:60+01:00"), &unix_ms));
    ck_assert_int_eq(unix_ms, 1483228800000);
    ck_assert(!rfc3339_parse(SLICE("2016-12-31T23:59:61Z"), &unix_ms));
    ck_assert(!rfc3339_parse(SLICE("2017-02-29T23:59:60Z"), &unix_ms));
}

START_TEST(the_header_of_warnings_is_short_and_printable) {
    struct warnings warnings = {0};
    struct buffer out = {0};
    warnings_add(&warnings, "%s", "a\r\nb: \"é😀\x7f\xff");
    warnings_append_header(&out, &warnings);
    expect_text(buffer_slice(&out),
                "Zgeo-Warnings: [\"a\\r\\nb: \\\"\\u00e9\\ud83d\\ude00\\u007f\\ufffd\"]\r\n");
    for (int at = 0; at < 1000; at++) {
        warnings_add(&warnings, "éééééééééééééééééééééééééééééééé");
    }
    out.size = 0;
    warnings_append_header(&out, &warnings);
    ck_assert_uint_lt(out.size, 3200);
    warnings_free(&warnings);
    buffer_free(&out);
}

static void append_name(struct buffer *out, struct rng *rng, unsigned max_size) {
    buffer_append_byte(out, '"');
    for (uint32_t size = rng_below(rng, max_size + 1); size > 0; size--) {
        buffer_append_byte(out, "a-.b"[rng_below(rng, 4)]);
    }
    buffer_append_byte(out, '"');
}

/* By the definition: a name covers the path that it equals, or that goes on from it with a dot. */
static bool is_covered(struct slice names, struct slice path) {
    struct slice quoted;
    for (struct json_items items = json_view_items(names);
         json_view_next_element(&items, &quoted);) {
        struct slice name = json_view_inside(quoted);
        if (slice_starts_with(path, name) &&
            (path.size == name.size || path.data[name.size] == '.')) {
            return true;
        }
    }
    return false;
}

START_TEST(a_selection_keeps_just_the_paths_that_a_name_covers) {
    struct rng rng = rng_seeded(14);
    struct buffer names = {0};
    struct buffer object = {0};
    struct buffer path = {0};
    int kept_count = 0;
    for (int round = 0; round < 20000; round++) {
        buffer_set(&names, SLICE("["));
        for (uint32_t left = 1 + rng_below(&rng, 30); left > 0; left--) {
            append_name(&names, &rng, 5);
            buffer_append_byte(&names, left > 1 ? ',' : ']');
        }
        object.size = 0;
        path.size = 0;
        for (int depth = 0; depth < 2; depth++) {
            buffer_append_byte(&object, '{');
            size_t start = object.size;
            append_name(&object, &rng, 3);
            buffer_append_text(&path, depth > 0 ? "." : "");
            buffer_append(&path, json_view_inside(slice_after(buffer_slice(&object), start)));
            buffer_append_byte(&object, ':');
        }
        buffer_append_text(&object, "1}}");
        bool is_kept = is_covered(buffer_slice(&names), buffer_slice(&path));
        kept_count += is_kept;
        struct selection selection = {0};
        selection_init(&selection, buffer_slice(&names));
        expect_text(selection_apply(&selection, buffer_slice(&object)),
                    is_kept ? buffer_text(&object) : "");
        selection_free(&selection);
    }
    ck_assert(kept_count > 2000 && kept_count < 18000);
    buffer_free(&names);
    buffer_free(&object);
    buffer_free(&path);
}

SUITE("replies", accept_goes_by_quality_then_by_specificity,
      a_leap_second_is_the_first_of_the_next_minute, the_header_of_warnings_is_short_and_printable,
      a_selection_keeps_just_the_paths_that_a_name_covers)
