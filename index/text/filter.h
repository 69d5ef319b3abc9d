/* What a point's properties must satisfy: the words of `q` and the conditions of `where`. */
#pragma once

#include "base/error.h"
#include "index/text/fields.h"

enum {
    FILTER_MAX_WORDS = 64,
    FILTER_MAX_COMPARISONS = 64,
    FILTER_MAX_VALUES = 4096, /* the alternatives of all comparisons together */
};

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

struct filter_value {
    struct span text;   /* JSON escaped */
    struct span number; /* its plain spelling (decimal.h); empty if it is no number */
};

struct condition {
    enum test test;
    struct span subject; /* a folded word with a space on each side, or a field */
    size_t first_value;
    size_t value_count;
};

/* A zeroed struct lets everything pass. Matching uses room inside it: one thread at a time. */
struct filter {
    struct condition conditions[FILTER_MAX_WORDS + FILTER_MAX_COMPARISONS];
    size_t count;
    size_t word_count;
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
    return condition->test <= TEST_RUN;
}

/* The word of a condition on words. */
static inline struct slice filter_word(const struct filter *filter,
                                       const struct condition *condition) {
    return filter_text(filter,
                       (struct span){condition->subject.start + 1, condition->subject.size - 2});
}

void filter_free(struct filter *filter);

/* Empties the filter and keeps its memory. */
void filter_reset(struct filter *filter);

/* Both take UTF-8 as the user wrote it: `sao pau*`, `population>=20000`, `kind=PPLC|PPLA`. */
bool filter_add_words(struct filter *filter, struct slice text, struct error *error);
bool filter_add_comparison(struct filter *filter, struct slice text, struct error *error);

/* The same for filters with the same conditions, in whatever order. */
uint64_t filter_fingerprint(const struct filter *filter);
