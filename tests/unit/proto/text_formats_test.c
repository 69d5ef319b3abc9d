#include <stdio.h>

#include "base/memory.h"
#include "base/rfc3339.h"
#include "proto/json_text.h"
#include "proto/number.h"
#include "proto/reply/format.h"
#include "proto/request/page_token.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/rng.h"

START_TEST(degrees_come_back_as_typed) {
    struct rng rng = rng_seeded(1);
    struct buffer text = {0};
    struct error error;
    for (int round = 0; round < 100000; round++) {
        int32_t units = rng_point(&rng, rng_below(&rng, DISTRIBUTION_COUNT)).lon;
        int32_t back;
        text.size = 0;
        number_append_degrees(&text, units);
        EXPECT(number_parse_degrees(buffer_slice(&text), AXIS_LON, "lon", &back, &error) &&
                   back == units && units_of_degrees(strtod(buffer_text(&text), NULL)) == units,
               "%d", units);
        EXPECT(!strchr(text.data, '.') || text.data[text.size - 1] > '0', "%s", text.data);
    }
    buffer_free(&text);
}

START_TEST(degrees_are_rounded_or_refused_by_name) {
    int32_t units;
    struct error error;
    ck_assert(number_parse_degrees(SLICE("-1.00000005"), AXIS_LAT, "lat", &units, &error));
    ck_assert_int_eq(units, -10000001);
    ck_assert(number_parse_degrees(SLICE(" +4.5e1 "), AXIS_LAT, "lat", &units, &error));
    ck_assert_int_eq(units, 450000000);
    static const char *const BAD[] = {"NaN", "inf", "0x10", "1,5", "90.0000001", "1e300", "--1"};
    for (size_t at = 0; at < COUNT_OF(BAD); at++) {
        ck_assert(!number_parse_degrees(slice_of(BAD[at]), AXIS_LAT, "lat", &units, &error));
        ck_assert_ptr_nonnull(strstr(error.message, BAD[at]));
    }
}

START_TEST(metres_are_printed_to_the_millimetre) {
    struct buffer text = {0};
    static const double METRES[] = {0, 0.0004, 0.0106, 177.9124, 999.9996, 20015114.442};
    for (size_t at = 0; at < COUNT_OF(METRES); at++) {
        number_append_metres(&text, METRES[at]);
        buffer_append_byte(&text, ' ');
    }
    expect_text(buffer_slice(&text), "0 0 0.011 177.912 1000 20015114.442 ");
    buffer_free(&text);
}

START_TEST(times_take_any_offset_and_refuse_days_that_do_not_exist) {
    int64_t unix_ms;
    struct buffer text = {0};
    ck_assert(rfc3339_parse(SLICE("2030-01-01T00:30:00.5+01:00"), &unix_ms));
    rfc3339_append(&text, unix_ms);
    expect_text(buffer_slice(&text), "2029-12-31T23:30:00.500Z");
    ck_assert(!rfc3339_parse(SLICE("2030-02-30T00:00:00Z"), &unix_ms));
    ck_assert(!rfc3339_parse(SLICE("2030-01-01T00:00:00"), &unix_ms));
    buffer_free(&text);
}

START_TEST(compact_json_keeps_numbers_and_spells_strings_one_way) {
    struct buffer compact = {0};
    struct error error;
    ck_assert(
        json_text_compact(&compact,
                          SLICE("{ \"a\" : [13.405, 1E2, 123456789012345678901],\n\"\\u00e9\\/\": "
                                "\"\\ud83d\\ude00\\u0000\\u000a \" }"),
                          TEXT_START, &error));
    expect_text(buffer_slice(&compact),
                "{\"a\":[13.405,1E2,123456789012345678901],\"é/\":\"😀\\u0000\\n \"}");
    ck_assert(!json_text_compact(&compact, SLICE("{\"a\":1,\n\"a\":2}"), TEXT_START, &error));
    ck_assert_ptr_nonnull(strstr(error.message, "line 2"));
    buffer_free(&compact);
}

START_TEST(a_cursor_with_any_character_changed_is_refused) {
    struct page_token page_token = {.z = 12345, .has_centre = true, .centre_z = 678};
    struct page_token back;
    struct buffer text = {0};
    struct error error;
    page_token_set_id(&page_token, SLICE("Köln"));
    page_token_encode(&text, &page_token, 1);
    ck_assert(page_token_decode(buffer_slice(&text), 1, &back, &error));
    ck_assert(back.z == 12345 && back.centre_z == 678 && slice_is(page_token_id(&back), "Köln"));
    ck_assert(!page_token_decode(buffer_slice(&text), 2, &back, &error));
    for (size_t at = 0; at < text.size; at++) {
        char original = text.data[at];
        for (text.data[at] = ' '; text.data[at] < '~'; text.data[at]++) {
            EXPECT(page_token_decode(buffer_slice(&text), 1, &back, &error) ==
                       (text.data[at] == original),
                   "at %zu", at);
        }
        text.data[at] = original;
        ck_assert(!page_token_decode(slice_head(buffer_slice(&text), at), 1, &back, &error));
    }
    buffer_free(&text);
}

START_TEST(accept_picks_the_best_known_format) {
    ck_assert_int_eq(format_of_accept(SLICE("text/html, */*;q=0.8"), FORMAT_JSON), FORMAT_JSON);
    ck_assert_int_eq(format_of_accept(SLICE("application/json;q=0.5, Text/CSV"), FORMAT_JSON),
                     FORMAT_CSV);
    ck_assert_int_eq(format_of_accept(SLICE("application/geo+json, text/csv"), FORMAT_JSON),
                     FORMAT_GEOJSON);
    ck_assert_int_eq(format_of_accept(SLICE("text/csv; q=0"), FORMAT_JSON), FORMAT_JSON);
}

SUITE("text formats", degrees_come_back_as_typed, degrees_are_rounded_or_refused_by_name,
      metres_are_printed_to_the_millimetre, times_take_any_offset_and_refuse_days_that_do_not_exist,
      compact_json_keeps_numbers_and_spells_strings_one_way,
      a_cursor_with_any_character_changed_is_refused, accept_picks_the_best_known_format)
