#include "index/text/terms.h"

#include "base/memory.h"
#include "index/record.h"
#include "tests/unit/suite.h"

/* The terms are shown with a space after each, ':' for the byte 2, and the lead byte of a number in
 * hex. */
static void show_term(struct buffer *shown, struct slice term) {
    bool is_at_lead = false;
    for (size_t at = 0; at < term.size; at++) {
        if (is_at_lead) {
            buffer_printf(shown, "<%02x>", (uint8_t)term.data[at]);
        } else {
            buffer_append_byte(shown, (char)(term.data[at] == 2 ? ':' : term.data[at]));
        }
        is_at_lead = term.data[0] == TERM_NUMBER && term.data[at] == 2;
    }
    buffer_append_byte(shown, ' ');
}

static void expect_terms(struct terms *terms, const char *properties, const char *indexed_fields,
                         const char *expected) {
    struct buffer shown = {0};
    terms_of_properties(terms, slice_of(properties), slice_of(indexed_fields));
    for (size_t at = 0; at < terms->count; at++) {
        show_term(&shown, term_slice(&terms->items[at]));
    }
    expect_text(buffer_slice(&shown), expected);
    buffer_free(&shown);
}

START_TEST(terms_come_from_every_depth_sorted_and_once) {
    static const char *const CASES[][3] = {
        {"", "", ""},
        {"{\"a\":{},\"b\":[],\"c\":[[],{}]}", "", ""},
        {"{\"b\":\"Van van\",\"a\":1.50}", "", "\"b:Van van #a:<b1>15 van:b "},
        {"{\"a\":[{\"b\":true},null,[\"x\"]],\"c\":\"\"}", "", "\"a:x \"c: %a:null %a.b:true x:a "},
        {"{\"q\\\"}\":\"]\\\\\",\"n\":\"a\\nb\"}", "", "\"n:a\\nb \"q\\\"}:]\\\\ a:n b:n "},
        {"{\"a\":{\"b\":\"x\"},\"ab\":\"y\"}", "[\"a\"]", "\"a.b:x x:a.b "},
        {"{\"a\":\"東京都\"}", "", "\"a:東京都 京都:a 東京:a 都:a "},
        {"{\"a\":[0,-0.05,1200,1e-60,1e999]}", "",
         "#a:<51>4: #a:<80> #a:<81>499999411 #a:<b4>12 %a:1e999 *a: "},
    };
    struct terms terms = {0};
    for (size_t at = 0; at < COUNT_OF(CASES); at++) {
        expect_terms(&terms, CASES[at][0], CASES[at][1], CASES[at][2]);
    }
    terms_free(&terms);
}

/* Each has its terms in format 2, then those that release 0.1 stores. */
static const char *const CHANGED_TERMS[][3] = {
    {"{\"a\":17,\"b\":\"17\",\"c\":[-17.0,1.5,\"007\",2e1]}",
     "\"b:17 \"c:007 #a:<b2>17 #b:<b2>17: #c:<4e>82: #c:<b1>15 #c:<b1>7: #c:<b2>2 *c: 007:c 17:b ",
     "007 17 =a:17 =b:17 =c:-17 =c:007 =c:1.5 =c:20 "},
    {"{\"a\":\"Müller's\"}", "\"a:Müller's mueller:a muellers:a muller:a mullers:a s:a ",
     "=a:Müller's muller s "},
    {"{\"a\":\"Kaʻena d´Ør\"}", "\"a:Kaʻena d´Ør d:a doer:a dor:a ena:a ka:a kaena:a oer:a or:a ",
     "=a:Kaʻena d´Ør d kaena or "},
    {"{\"a\":\"\u06A9\u06CC \u06F1\u06F2\"}", "\"a:\u06A9\u06CC \u06F1\u06F2 12:a \u0643\u064A:a ",
     "=a:\u06A9\u06CC \u06F1\u06F2 \u06A9\u06CC \u06F1\u06F2 "},
    {"{\"a\":\"ก๑\"}", "\"a:ก๑ 1:a ก:a ก๑:a ๑:a ", "=a:ก๑ ก๑ ๑ "},
};

START_TEST(format_2_adds_spellings_and_orders_numbers) {
    struct terms terms = {0};
    for (size_t at = 0; at < COUNT_OF(CHANGED_TERMS); at++) {
        expect_terms(&terms, CHANGED_TERMS[at][0], "", CHANGED_TERMS[at][1]);
    }
    terms_free(&terms);
}

START_TEST(the_terms_of_format_1_can_still_be_computed) {
    struct terms terms = {.is_format_1 = true};
    for (size_t at = 0; at < COUNT_OF(CHANGED_TERMS); at++) {
        expect_terms(&terms, CHANGED_TERMS[at][0], "", CHANGED_TERMS[at][2]);
        terms_free(&terms);
    }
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
    ck_assert_uint_eq(terms.count, 10 + 1); /* and the one that says so many are in one field */
    ck_assert_uint_lt(memory_of(&terms), 64 * 1024);

    size_t count = fill_point(&json, SIZE_MAX);
    terms_of_properties(&terms, buffer_slice(&json), SLICE(""));
    ck_assert_uint_eq(terms.count, count + 1);
    for (size_t at = 1; at < count; at++) {
        EXPECT(slice_compare(term_slice(&terms.items[at - 1]), term_slice(&terms.items[at])) < 0,
               "term %zu is out of order", at);
    }
    ck_assert_uint_lt(memory_of(&terms), 10 * PROPERTIES_MAX_BYTES);

    expect_terms(&terms, "{\"a\":true}", "", "%a:true ");
    ck_assert_uint_lt(memory_of(&terms), 64 * 1024);
    terms_free(&terms);
    buffer_free(&json);
}

SUITE("terms", terms_come_from_every_depth_sorted_and_once,
      format_2_adds_spellings_and_orders_numbers, the_terms_of_format_1_can_still_be_computed,
      memory_follows_the_distinct_terms_and_is_given_back)
