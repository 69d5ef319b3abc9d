#include "index/text/terms.h"

#include "base/memory.h"
#include "index/record.h"
#include "tests/unit/suite.h"

/* The terms are shown with a space after each, and ':' for the byte 2. */
static void expect_terms(struct terms *terms, const char *properties, const char *indexed_fields,
                         const char *expected) {
    struct buffer shown = {0};
    terms_of_properties(terms, slice_of(properties), slice_of(indexed_fields));
    for (size_t at = 0; at < terms->count; at++) {
        buffer_append(&shown, term_slice(&terms->items[at]));
        buffer_append_byte(&shown, ' ');
    }
    for (size_t at = 0; at < shown.size; at++) {
        if (shown.data[at] == 2) {
            shown.data[at] = ':';
        }
    }
    expect_text(buffer_slice(&shown), expected);
    buffer_free(&shown);
}

START_TEST(terms_come_from_every_depth_sorted_and_once) {
    static const char *const CASES[][3] = {
        {"", "", ""},
        {"{\"a\":{},\"b\":[],\"c\":[[],{}]}", "", ""},
        {"{\"b\":\"Van van\",\"a\":1.50}", "", "=a:1.5 =b:Van van van "},
        {"{\"a\":[{\"b\":true},null,[\"x\"]],\"c\":\"\"}", "", "=a:null =a:x =a.b:true =c: x "},
        {"{\"q\\\"}\":\"]\\\\\",\"n\":\"a\\nb\"}", "", "=n:a\\nb =q\\\"}:]\\\\ a b "},
        {"{\"a\":{\"b\":\"x\"},\"ab\":\"y\"}", "[\"a\"]", "=a.b:x x "},
        {"{\"a\":\"東京都\"}", "", "=a:東京都 京都 東京 都 "},
    };
    struct terms terms = {0};
    for (size_t at = 0; at < COUNT_OF(CASES); at++) {
        expect_terms(&terms, CASES[at][0], CASES[at][1], CASES[at][2]);
    }
    terms_free(&terms);
}

static size_t memory_of(const struct terms *terms) {
    return terms->arena.capacity + terms->capacity * sizeof *terms->items + terms->text.capacity;
}

/* An array of numbers that fills a point. Returns how many it holds. */
static size_t fill_point(struct buffer *json, size_t distinct_count) {
    size_t count = 1;
    buffer_set(json, SLICE("{\"readings\":[0"));
    for (; json->size < PROPERTIES_MAX_BYTES - 16; count++) {
        buffer_printf(json, ",%zu", count % distinct_count);
    }
    buffer_append_text(json, "]}");
    return count;
}

START_TEST(memory_follows_the_distinct_terms_and_is_given_back) {
    struct terms terms = {0};
    struct buffer json = {0};
    fill_point(&json, 10);
    terms_of_properties(&terms, buffer_slice(&json), SLICE(""));
    ck_assert_uint_eq(terms.count, 10);
    ck_assert_uint_lt(memory_of(&terms), 64 * 1024);

    size_t count = fill_point(&json, SIZE_MAX);
    terms_of_properties(&terms, buffer_slice(&json), SLICE(""));
    ck_assert_uint_eq(terms.count, count);
    for (size_t at = 1; at < count; at++) {
        EXPECT(slice_compare(term_slice(&terms.items[at - 1]), term_slice(&terms.items[at])) < 0,
               "term %zu is out of order", at);
    }
    ck_assert_uint_lt(memory_of(&terms), 10 * PROPERTIES_MAX_BYTES);

    expect_terms(&terms, "{\"a\":true}", "", "=a:true ");
    ck_assert_uint_lt(memory_of(&terms), 64 * 1024);
    terms_free(&terms);
    buffer_free(&json);
}

SUITE("terms", terms_come_from_every_depth_sorted_and_once,
      memory_follows_the_distinct_terms_and_is_given_back)
