/* Which words find which text, and that the postings and the row check agree on it. */
#include <stdio.h>

#include "base/memory.h"
#include "index/plan/planner.h"
#include "index/text/fold.h"
#include "index/text/match.h"
#include "tests/unit/suite.h"
#include "tests/unit/support/rng.h"
#include "tests/unit/support/sandbox.h"

static struct filter filter;

static bool finds(const char *words, const char *json_value) {
    char properties[256];
    struct error error;
    snprintf(properties, sizeof properties, "{\"a\":%s}", json_value);
    filter_reset(&filter);
    EXPECT(filter_add_words(&filter, slice_of(words), &error), "%s", error.message);
    return filter_matches(&filter, slice_of(properties), SLICE(""), NULL);
}

static bool finds_text(const char *words, const char *text) {
    char value[128];
    snprintf(value, sizeof value, "\"%s\"", text);
    return finds(words, value);
}

START_TEST(every_apostrophe_finds_every_other_and_none) {
    static const char *const MARKS[] = {"'",  "`", "´", "‘", "’",      "‛",      "′",
                                        "＇", "ʹ", "ʻ", "ʼ", "ʽ",      "ʾ",      "ʿ",
                                        "ˈ",  "ꞌ", "Ꞌ", "᾽", "\u055A", "\u05F3", "·"};
    for (size_t stored = 0; stored < COUNT_OF(MARKS); stored++) {
        char text[32];
        snprintf(text, sizeof text, "L%sAquila", MARKS[stored]);
        EXPECT(finds_text("aquila", text) && finds_text("laquila", text) &&
                   finds_text("laq*", text) && finds_text("l aquila", text),
               "%s is not found", text);
        EXPECT(finds_text(text, "Laquila") && finds_text(text, "L Aquila"), "%s finds too little",
               text);
        EXPECT(!finds_text(text, "Aquila"), "%s finds too much", text);
        for (size_t typed = 0; typed < COUNT_OF(MARKS); typed++) {
            char words[32];
            snprintf(words, sizeof words, "l%saq*", MARKS[typed]);
            EXPECT(finds_text(words, text), "%s does not find %s", words, text);
        }
    }
    filter_free(&filter);
}

START_TEST(other_spellings_are_found_and_other_words_are_not) {
    static const char *const FOUND[][2] = {
        {"muenster", "Münster"},
        {"munster", "Münster"},
        {"münster", "Muenster"},
        {"münster", "Munster"},
        {"MUEN*", "Mu\u0308nster"},
        {"neuenbuerg", "Neuenbürg"},
        {"koeln maerz", "KÖLN März"},
        {"mueller", "Müller's"},
        {"muellers", "Müller's"},
        {"aarhus", "Århus"},
        {"århus", "Aarhus"},
        {"tromsoe", "Tromsø"},
        {"tromso", "Tromsø"},
        {"djakovo", "Đakovo"},
        {"dakovo", "Đakovo"},
        {"parallel", "Paraŀlel"},
        {"kasa", "Ƙasa"},
        {"שלום*", "שלומי"},
        {"كرمان", "کرمان"},
        {"کرمان", "كرمان"},
        {"مدرسه", "مدرسة علي"},
        {"على", "مدرسة علي"},
        {"علی", "مدرسة علي"},
        {"احمد", "أحمد"},
        {"الله", "ٱلله"},
        {"12", "۱۲"},
        {"١٢", "۱۲"},
        {"१२", "12"},
        {"90", "৯০"},
        {"12", "ซอย๑๒"},
        {"๑๒", "12"},
        {"ย๑", "ซอย๑๒"},
        {"1*", "၁၂"},
    };
    static const char *const NOT_FOUND[][2] = {
        {"muenster", "Munster"},
        {"munster", "Muenster"},
        {"blue", "Blu"},
        {"millers", "Miller Street"},
        {"1", "۱۲"},
        {"گرمان", "کرمان"},
    };
    for (size_t at = 0; at < COUNT_OF(FOUND); at++) {
        EXPECT(finds_text(FOUND[at][0], FOUND[at][1]), "%s does not find %s", FOUND[at][0],
               FOUND[at][1]);
    }
    for (size_t at = 0; at < COUNT_OF(NOT_FOUND); at++) {
        EXPECT(!finds_text(NOT_FOUND[at][0], NOT_FOUND[at][1]), "%s finds %s", NOT_FOUND[at][0],
               NOT_FOUND[at][1]);
    }
    filter_free(&filter);
}

START_TEST(whole_numbers_are_words) {
    ck_assert(finds("10011", "10011") && finds("100*", "[10011]") && finds("۱۷", "17.0"));
    ck_assert(finds("-2", "-2") && finds("200", "2e2"));
    ck_assert(!finds("1001", "10011") && !finds("17", "17.5") && !finds("5", "17.5"));
    ck_assert(!finds("true", "true"));
    filter_free(&filter);
}

START_TEST(spellings_take_nothing_from_the_limits) {
    struct buffer text = {0};
    struct error error;
    for (int word = 0; word < FILTER_MAX_WORDS; word++) {
        buffer_append_text(&text, "üʻa ");
    }
    ck_assert(filter_add_words(&filter, buffer_slice(&text), &error));
    ck_assert(!filter_add_words(&filter, SLICE("more"), &error));
    buffer_set(&text, SLICE("a=0"));
    for (int value = 1; value < FILTER_MAX_VALUES / FILTER_MAX_COMPARISONS; value++) {
        buffer_append_text(&text, "|0");
    }
    for (int comparison = 0; comparison < FILTER_MAX_COMPARISONS; comparison++) {
        ck_assert(filter_add_comparison(&filter, buffer_slice(&text), &error));
    }
    ck_assert(!filter_add_comparison(&filter, SLICE("a=0"), &error));
    buffer_free(&text);
    filter_free(&filter);
}

enum { POINTS = 600, QUERIES = 1500 };

#define SIXTY_DIGITS "111111111111111111111111111111111111111111111111111111111111"

static void append_random_text(struct buffer *out, struct rng *rng, uint32_t most_parts) {
    static const char *const PARTS[] = {
        "a", "u", "e", "ü",      "ø",      "1",      "2", "0", "-",  " ",    "'",         "’",
        "ʻ", "ˈ", "´", "\u06A9", "\u0643", "\u06F1", "ก", "๑", "京", "1111", SIXTY_DIGITS};
    for (uint32_t count = 1 + rng_below(rng, most_parts); count > 0; count--) {
        buffer_append_text(out, PARTS[rng_below(rng, COUNT_OF(PARTS))]);
    }
}

/* Each point has one text, and one number under a short name or a very long one. */
static void load_random_points(struct sandbox *sandbox, struct rng *rng, struct buffer *texts) {
    static const char *const NUMBERS[] = {
        "1", "-1", "12", "1.2", "1e1", "0", "1e70", SIXTY_DIGITS "1111", "-" SIXTY_DIGITS "111"};
    struct write write = sandbox_write(sandbox, BATCH_PUT, SLICE(""));
    struct buffer json = {0};
    for (int32_t at = 0; at < POINTS; at++) {
        char id[16];
        snprintf(id, sizeof id, "%d", at);
        append_random_text(&texts[at], rng, 6);
        json.size = 0;
        buffer_printf(&json, "{\"t\":\"%s\",\"%0*d\":%s}", buffer_text(&texts[at]),
                      at % 2 ? 1 : 100, at % 3, NUMBERS[rng_below(rng, COUNT_OF(NUMBERS))]);
        sandbox_add(&write,
                    (struct record){slice_of(id), {at, at}, 0, .properties = buffer_slice(&json)});
    }
    sandbox_apply(sandbox, &write);
    buffer_free(&json);
}

/* The rule of format 1: every word occurs, in the one spelling that it has. */
static bool format_1_finds(struct slice words, struct slice text) {
    struct buffer wanted = {0};
    struct buffer stored = {0};
    buffer_set(&wanted, SLICE(" "));
    buffer_set(&stored, SLICE(" "));
    fold_append(&wanted, words, FOLD_AS_FORMAT_1 | FOLD_KEEPS_STARS);
    fold_append(&stored, text, FOLD_AS_FORMAT_1);
    bool is_found = true;
    struct slice rest = buffer_slice(&wanted);
    for (struct filter_word word; filter_next_word(&rest, &word);) {
        struct slice spaced = {word.text.data - 1, word.text.size + 1 + (word.test == TEST_WORD)};
        is_found &=
            slice_contains(buffer_slice(&stored), word.test == TEST_RUN ? word.text : spaced);
    }
    buffer_free(&wanted);
    buffer_free(&stored);
    return is_found;
}

/* Marks the points that the filter finds, by id, and returns how many they are. */
static size_t find_all(struct source *source, bool is_found[POINTS]) {
    struct planner *planner = memory_new(1, sizeof *planner);
    struct query query = {
        .region = region_everywhere(), .filter = &filter, .order = ORDER_INDEX, .wanted = POINTS};
    EXPECT(planner_find(planner, source, &query) == OUTCOME_ANSWERED, "gave up");
    size_t count = planner->top_k.count;
    memset(is_found, 0, POINTS * sizeof *is_found);
    for (size_t at = 0; at < count; at++) {
        is_found[z_to_point(planner->top_k.hits[at].row.z).lat] = true;
    }
    planner_free(planner);
    free(planner);
    return count;
}

static size_t compare_postings_with_rows(struct sandbox *sandbox, const char *query,
                                         bool is_found[POINTS]) {
    bool passes[POINTS];
    struct source *source = sandbox_begin_reading(sandbox);
    struct source indexed = *source;
    size_t count = find_all(source, is_found);
    source->find_term = NULL;
    find_all(source, passes);
    source->find_term = indexed.find_term;
    sandbox_end_reading(sandbox);
    EXPECT(memcmp(is_found, passes, sizeof passes) == 0, "the postings disagree on %s", query);
    return count;
}

START_TEST(postings_agree_with_rows_and_find_all_that_format_1_did) {
    static struct buffer texts[POINTS];
    struct rng rng = rng_seeded(70);
    struct sandbox sandbox;
    struct buffer words = {0};
    struct error error;
    bool is_found[POINTS];
    size_t found_count = 0;
    sandbox_open(&sandbox);
    load_random_points(&sandbox, &rng, texts);
    for (int round = 0; round < QUERIES; round++) {
        bool is_comparison = round % 5 == 0;
        buffer_set(&words, is_comparison ? slice_of(round % 2 ? "t=" : "1=") : SLICE(""));
        append_random_text(&words, &rng, 3);
        buffer_append_text(&words, round % 5 == 1 ? "*" : "");
        filter_reset(&filter);
        if (!(is_comparison ? filter_add_comparison
                            : filter_add_words)(&filter, buffer_slice(&words), &error)) {
            continue;
        }
        found_count += compare_postings_with_rows(&sandbox, buffer_text(&words), is_found);
        for (size_t at = (size_t)round % 4; at < POINTS && !is_comparison; at += 4) {
            EXPECT(is_found[at] || !format_1_finds(buffer_slice(&words), buffer_slice(&texts[at])),
                   "%s has lost %s", buffer_text(&words), buffer_text(&texts[at]));
        }
    }
    ck_assert_uint_gt(found_count, 5 * QUERIES);
    for (size_t at = 0; at < POINTS; at++) {
        buffer_free(&texts[at]);
    }
    buffer_free(&words);
    filter_free(&filter);
    sandbox_close(&sandbox);
}

SUITE("words", every_apostrophe_finds_every_other_and_none,
      other_spellings_are_found_and_other_words_are_not, whole_numbers_are_words,
      spellings_take_nothing_from_the_limits,
      postings_agree_with_rows_and_find_all_that_format_1_did)
