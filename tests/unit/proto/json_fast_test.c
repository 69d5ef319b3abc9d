#include "base/json_view.h"
#include "proto/json_fast.h"
#include "tests/unit/suite.h"

/* `compact` is empty if the text is to be left to jansson. */
static void expect_compact(const char *text, const char *compact) {
    struct buffer out = {0};
    size_t size = json_fast_compact(&out, slice_of(text));
    expect_text(buffer_slice(&out), compact);
    ck_assert_uint_eq(size, compact[0] ? strlen(text) : 0);
    buffer_free(&out);
}

START_TEST(ordinary_json_takes_the_fast_path) {
    expect_compact("{ \"a\" : [ 0, -1.50e+3, true, false, null ],\n\"b\": {\"a\": {}} }",
                   "{\"a\":[0,-1.50e+3,true,false,null],\"b\":{\"a\":{}}}");
    expect_compact("\"é\\u00E9\\ud83d\\ude00\\/\\n\\\"\"", "\"éé😀/\\n\\\"\"");
}
END_TEST

START_TEST(what_is_wrong_or_rare_is_left_to_jansson) {
    static const char *const TEXTS[] = {"12",
                                        "[1",
                                        "[1,]",
                                        "[01]",
                                        "[1.]",
                                        "[-]",
                                        "[1e999]",
                                        "[tru]",
                                        "[1 2]",
                                        "{\"a\":1,}",
                                        "{\"a\" 1}",
                                        "{\"a\":1,\"\\u0061\":2}",
                                        "{\"a\":1]",
                                        "\"\\ud83d\"",
                                        "\"\\ude00\"",
                                        "\"\\u0000\"",
                                        "\"\\x\"",
                                        "\"\t\"",
                                        "\042\355\240\200\042",
                                        "\042\303\042"};
    for (size_t at = 0; at < sizeof TEXTS / sizeof TEXTS[0]; at++) {
        expect_compact(TEXTS[at], "");
    }
}
END_TEST

START_TEST(the_depth_limit_holds) {
    char text[2 * JSON_MAX_DEPTH + 3] = {0};
    memset(text, '[', JSON_MAX_DEPTH + 1);
    memset(text + JSON_MAX_DEPTH + 1, ']', JSON_MAX_DEPTH + 1);
    expect_compact(text, "");
    text[2 * JSON_MAX_DEPTH + 1] = '\0';
    expect_compact(text + 1, text + 1);
}
END_TEST

SUITE("json_fast", ordinary_json_takes_the_fast_path, what_is_wrong_or_rare_is_left_to_jansson,
      the_depth_limit_holds)
