#include "base/json_view.h"
#include "base/memory.h"
#include "index/text/decimal.h"
#include "index/text/fold.h"
#include "index/text/match.h"
#include "tests/unit/suite.h"

START_TEST(folding_drops_case_and_accents) {
    static const char *const CASES[][2] = {
        {"São Paulo", "sao paulo "},
        {"Sa\u0303o", "sao "},
        {"ŁÓDŹ", "lodz "},
        {"Straße, STRASSE", "strasse strasse "},
        {"Tromsø Ærøskøbing", "tromso aeroskobing "},
        {"İstanbul Diyarbakır", "istanbul diyarbakir "},
        {"L'Aquila/Hawaiʻi", "l aquila hawaii "},
        {"Đà Nẵng", "da nang "},
        {"ΑΘΉΝΑΣ αθήνας", "αθηνασ αθηνασ "},
        {"ＡＢＣ１２ ｶﾞｽ", "abc12 ガス "},
        {"東京タワー3F", "東京タワー 3f "},
        {"서울특별시", "서울특별시 "},
        {"दिल्ली", "दिल्ली "},
        {"soft\u00ADhyphen ☕", "softhyphen "},
    };
    struct buffer folded = {0};
    for (size_t at = 0; at < COUNT_OF(CASES); at++) {
        folded.size = 0;
        fold_append(&folded, slice_of(CASES[at][0]), 0);
        expect_text(buffer_slice(&folded), CASES[at][1]);
    }
    buffer_free(&folded);
}

START_TEST(numbers_have_one_plain_spelling) {
    static const char *const CASES[][2] = {
        {"100", "100"}, {"1e2", "100"}, {"100.00", "100"},
        {"-0.0", "0"},  {".50", "0.5"}, {"12.5E-3", "0.0125"},
        {"007", ""},    {"1e", ""},     {"-", ""},
        {"1e999", ""},  {"1 ", ""},     {"18446744073709551617", "18446744073709551617"},
    };
    struct buffer plain = {0};
    for (size_t at = 0; at < COUNT_OF(CASES); at++) {
        plain.size = 0;
        ck_assert(decimal_append_plain(&plain, slice_of(CASES[at][0])) == (CASES[at][1][0] != 0));
        expect_text(buffer_slice(&plain), CASES[at][1]);
    }
    buffer_free(&plain);
}

START_TEST(numbers_compare_by_value) {
    static const char *const RISING[] = {"-10",
                                         "-9.5",
                                         "-9",
                                         "-0.1",
                                         "0",
                                         "0.05",
                                         "0.5",
                                         "9",
                                         "9.01",
                                         "10",
                                         "9007199254740992",
                                         "9007199254740993"};
    for (size_t a = 0; a < COUNT_OF(RISING); a++) {
        for (size_t b = 0; b < COUNT_OF(RISING); b++) {
            ck_assert_int_eq(decimal_compare(slice_of(RISING[a]), slice_of(RISING[b])),
                             (a > b) - (a < b));
        }
    }
}

START_TEST(comparisons_follow_the_documented_rules) {
    static const char PROPERTIES[] =
        "{\"zip\":10001,\"code\":\"10001\",\"old\":\"00501\",\"open\":true,\"note\":null,"
        "\"day\":\"2024-03-01\",\"bar\":\"a|b\",\"say\":\"\\\"hi\\\"\",\"x.y\":1,\"empty\":\"\","
        "\"rooms\":[{\"beds\":[1,2]},{\"beds\":4}]}";
    static const struct {
        const char *condition;
        bool passes;
    } CASES[] = {
        {"zip=10001", true},       {"code=10001", true},    {"zip=10001.0", true},
        {"code=10001.0", false},   {"old=501", false},      {"old=00501", true},
        {"old<10000", true},       {"code>9999", true},     {"zip>abc", false},
        {"open=true", true},       {"note=null", true},     {"missing=null", false},
        {"missing!=1", true},      {"missing<1", false},    {"day>=2024-02-29", true},
        {"day<2024-03-01", false}, {"bar=a\\|b", true},     {"bar=a|b", false},
        {"say=\"hi\"", true},      {"x.y=1", true},         {"empty=", true},
        {"rooms.beds=4", true},    {"rooms.beds>4", false}, {"rooms.beds!=2|9", false},
        {"rooms=4", false},        {"zip >= 10001", true},  {"zip.=10001", false},
    };
    struct filter *filter = memory_new(1, sizeof *filter);
    struct error error;
    for (size_t at = 0; at < COUNT_OF(CASES); at++) {
        filter_reset(filter);
        ck_assert(filter_add_comparison(filter, slice_of(CASES[at].condition), &error));
        EXPECT(filter_matches(filter, slice_of(PROPERTIES), SLICE(""), NULL) == CASES[at].passes,
               "%s", CASES[at].condition);
    }
    filter_free(filter);
    free(filter);
}

START_TEST(merge_patch_adds_replaces_and_removes) {
    static const char *const CASES[][3] = {
        {"{\"a\":1,\"b\":2}", "{\"a\":null,\"c\":3}", "{\"b\":2,\"c\":3}"},
        {"{\"a\":{\"b\":1,\"c\":2}}", "{\"a\":{\"b\":null}}", "{\"a\":{\"c\":2}}"},
        {"{\"a\":[1,2]}", "{\"a\":[null]}", "{\"a\":[null]}"},
        {"{\"a\":\"{,\"}", "{\"a\":{\"b\":{\"c\":null}}}", "{\"a\":{\"b\":{}}}"},
        {"", "{\"z\":1.50,\"a\":\"\\\"\"}", "{\"z\":1.50,\"a\":\"\\\"\"}"},
    };
    struct buffer merged = {0};
    for (size_t at = 0; at < COUNT_OF(CASES); at++) {
        merged.size = 0;
        json_view_merge_patch(&merged, slice_of(CASES[at][0]), slice_of(CASES[at][1]));
        expect_text(buffer_slice(&merged), CASES[at][2]);
    }
    buffer_free(&merged);
}

SUITE("text", folding_drops_case_and_accents, numbers_have_one_plain_spelling,
      numbers_compare_by_value, comparisons_follow_the_documented_rules,
      merge_patch_adds_replaces_and_removes)
