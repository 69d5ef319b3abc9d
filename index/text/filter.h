/* What a point's properties must satisfy: the words of `q` and the conditions of `where`. */
#pragma once

#include "base/error.h"
#include "index/text/fields.h"

enum {
    FILTER_MAX_WORDS = 64,
    FILTER_MAX_COMPARISONS = 64,
    FILTER_MAX_VALUES = 4096, /* the alternatives of all comparisons together */
};

/* Page tokens depend on these numbers. */
enum test {
    TEST_WORD,
    TEST_PREFIX,
    TEST_RUN, /* anywhere inside a run without spaces */
    TEST_EQUAL,
    TEST_NOT_EQUAL,
    TEST_LESS,
    TEST_AT_MOST,
    TEST_GREATER,
    TEST_AT_LEAST,
};

/* A part of the filter's own text, which moves while the filter grows. */
struct span {
    size_t start;
    size_t size;
};

/* One alternative: a value of a comparison, or a spelling of a part of `q`. */
struct filter_value {
    struct span text;   /* JSON escaped; or folded words with a space on each side of every one */
    struct span number; /* its plain spelling (decimal.h); empty if it is no number */
};

/* A condition on words has TEST_WORD, and holds if all the words of one of its spellings occur. */
struct condition {
    enum test test;
    struct span subject; /* the field of a comparison */
    size_t first_value;
    size_t value_count;
};

struct filter_word {
    enum test test; /* TEST_WORD, TEST_PREFIX or TEST_RUN */
    struct slice text;
};

/* A zeroed struct lets everything pass. Matching uses room inside it: one thread at a time. */
struct filter {
    struct condition conditions[FILTER_MAX_WORDS + FILTER_MAX_COMPARISONS];
    size_t count;
    size_t comparison_count;
    size_t word_count;     /* in the main spelling */
    size_t spelling_count; /* the values that belong to words */
    bool has_number_word;  /* some word starts with a digit */
    uint64_t words_fingerprint;
    struct buffer word_fields; /* where words are looked for, as fields_include takes it */
    struct filter_value *values;
    size_t value_count;
    size_t value_capacity;
    struct buffer text;
    struct buffer scratch;
    struct fields_walk walk;
};

static inline struct slice filter_text(const struct filter *filter, struct span span) {
    return (struct slice){filter->text.data + span.start, span.size};
}

static inline bool condition_is_on_words(const struct condition *condition) {
    return condition->test == TEST_WORD;
}

static inline struct slice filter_alternative(const struct filter *filter,
                                              const struct condition *condition, size_t at) {
    return filter_text(filter, filter->values[condition->first_value + at].text);
}

/* If condition *at is one of < <= > >=, moves on to the next that compares the same field in the
 * same way, as a number or as a string. False if there is none. */
bool filter_next_bound(const struct filter *filter, size_t *at);

/* Appends the condition as a user would write it, with those that filter_next_bound gives. */
void filter_describe(const struct filter *filter, size_t at, struct buffer *out);

/* Takes the next word of a spelling, and leaves the space after it. False if there is none. */
bool filter_next_word(struct slice *spelling, struct filter_word *word);

void filter_free(struct filter *filter);

/* Empties the filter and keeps its memory. */
void filter_reset(struct filter *filter);

/* Both take UTF-8 as the user wrote it: `sao pau*`, `population>=20000`, `kind=PPLC|PPLA`. */
bool filter_add_words(struct filter *filter, struct slice text, struct error *error);
bool filter_add_comparison(struct filter *filter, struct slice text, struct error *error);

/* For a while, one more condition with one of < <= > >=. The filter must have room for it. Both
 * texts are JSON escaped; without `is_number` the bound is a string, whatever it looks like. */
void filter_push_bound(struct filter *filter, struct slice field, enum test test,
                       struct slice bound, bool is_number);
void filter_pop_bound(struct filter *filter);

/* The same for filters with the same conditions, in whatever order. Page tokens hold it, so it
 * must never change from one release to the next. */
uint64_t filter_fingerprint(const struct filter *filter);
