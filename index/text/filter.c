#include "index/text/filter.h"

#include <stdlib.h>

#include "base/hash.h"
#include "base/json_view.h"
#include "base/memory.h"
#include "index/text/decimal.h"
#include "index/text/fold.h"

void filter_free(struct filter *filter) {
    free(filter->values);
    filter->values = NULL;
    filter->value_capacity = 0;
    buffer_free(&filter->text);
    buffer_free(&filter->scratch);
    fields_walk_free(&filter->walk);
}

void filter_reset(struct filter *filter) {
    filter->count = 0;
    filter->word_count = 0;
    filter->value_count = 0;
    filter->text.size = 0;
}

static struct span span_since(const struct filter *filter, size_t start) {
    return (struct span){start, filter->text.size - start};
}

static void add_word(struct filter *filter, struct slice word) {
    bool has_star = word.data[word.size - 1] == '*';
    word.size -= has_star;
    size_t start = filter->text.size;
    buffer_append_byte(&filter->text, ' ');
    buffer_append(&filter->text, word);
    buffer_append_byte(&filter->text, ' ');
    enum test test = has_star ? TEST_PREFIX : TEST_WORD;
    filter->conditions[filter->count++] = (struct condition){
        .test = fold_is_unspaced(word) ? TEST_RUN : test, .subject = span_since(filter, start)};
    filter->word_count++;
}

bool filter_add_words(struct filter *filter, struct slice text, struct error *error) {
    filter->scratch.size = 0;
    fold_append(&filter->scratch, text, true);
    if (filter->scratch.size == 0 && slice_trim(text).size > 0) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "q has no letters or digits to search for: \"%.*s\"", SLICE_SHOWN(text));
    }
    for (struct slice words = buffer_slice(&filter->scratch); words.size > 0;) {
        if (filter->word_count == FILTER_MAX_WORDS) {
            return FAIL(error, ERROR_BAD_PARAMETER, "q has more than %d words", FILTER_MAX_WORDS);
        }
        add_word(filter, slice_cut(&words, ' '));
    }
    return true;
}

/* Longer signs come first, so that <= is not read as <. */
static const struct {
    const char *sign;
    enum test test;
} OPERATORS[] = {
    {"!=", TEST_NOT_EQUAL}, {"<=", TEST_AT_MOST}, {">=", TEST_AT_LEAST}, {"==", TEST_EQUAL},
    {"=", TEST_EQUAL},      {"<", TEST_LESS},     {">", TEST_GREATER},
};

/* <>, => and =<, and an order with nothing, would all just match no point. */
static bool is_misspelt(const char *sign, enum test test, struct slice values) {
    bool has_second_sign =
        slice_starts_with(values, SLICE("<")) || slice_starts_with(values, SLICE(">"));
    return (has_second_sign && sign[1] == '\0') ||
           (test > TEST_NOT_EQUAL && slice_trim(values).size == 0);
}

static bool split_at_operator(struct slice text, struct slice *field, enum test *test,
                              struct slice *values) {
    for (size_t at = 0; at < text.size; at++) {
        for (size_t which = 0; which < COUNT_OF(OPERATORS); which++) {
            const char *sign = OPERATORS[which].sign;
            if (text.data[at] == sign[0] &&
                slice_starts_with(slice_after(text, at), slice_of(sign))) {
                *field = slice_trim(slice_head(text, at));
                *test = OPERATORS[which].test;
                *values = slice_after(text, at + strlen(sign));
                return field->size > 0 && !is_misspelt(sign, *test, *values);
            }
        }
    }
    return false;
}

/* Takes one alternative into `value`, and says whether another follows. \| and \\ are literal. */
static bool take_alternative(struct slice *rest, struct buffer *value) {
    value->size = 0;
    while (rest->size > 0 && rest->data[0] != '|') {
        size_t escape =
            slice_starts_with(*rest, SLICE("\\|")) || slice_starts_with(*rest, SLICE("\\\\"));
        buffer_append_byte(value, rest->data[escape]);
        *rest = slice_after(*rest, escape + 1);
    }
    bool has_more = rest->size > 0;
    *rest = slice_after(*rest, has_more);
    return has_more;
}

static void add_value(struct filter *filter, struct slice text) {
    filter->values = memory_grow(filter->values, &filter->value_capacity, filter->value_count + 1,
                                 sizeof *filter->values);
    struct filter_value *value = &filter->values[filter->value_count++];
    size_t start = filter->text.size;
    json_view_escape(&filter->text, text);
    value->text = span_since(filter, start);
    start = filter->text.size;
    decimal_append_plain(&filter->text, text);
    value->number = span_since(filter, start);
}

bool filter_add_comparison(struct filter *filter, struct slice text, struct error *error) {
    struct condition condition = {.first_value = filter->value_count};
    struct slice field;
    struct slice values;
    if (!split_at_operator(text, &field, &condition.test, &values)) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "where must be a field, one of = != < <= > >=, and a value, got \"%.*s\"",
                    SLICE_SHOWN(text));
    }
    if (filter->count - filter->word_count == FILTER_MAX_COMPARISONS) {
        return FAIL(error, ERROR_BAD_PARAMETER, "where is given more than %d times",
                    FILTER_MAX_COMPARISONS);
    }
    size_t start = filter->text.size;
    json_view_escape(&filter->text, field);
    condition.subject = span_since(filter, start);
    for (bool has_more = true; has_more; condition.value_count++) {
        if (filter->value_count == FILTER_MAX_VALUES) {
            return FAIL(error, ERROR_BAD_PARAMETER, "where has more than %d values",
                        FILTER_MAX_VALUES);
        }
        has_more = take_alternative(&values, &filter->scratch);
        add_value(filter, slice_trim(buffer_slice(&filter->scratch)));
    }
    if (condition.value_count > 1 && condition.test > TEST_NOT_EQUAL) {
        return FAIL(error, ERROR_BAD_PARAMETER, "where takes a|b only with = and !=, got \"%.*s\"",
                    SLICE_SHOWN(text));
    }
    filter->conditions[filter->count++] = condition;
    return true;
}

uint64_t filter_fingerprint(const struct filter *filter) {
    uint64_t sum = 0;
    for (size_t at = 0; at < filter->count; at++) {
        const struct condition *condition = &filter->conditions[at];
        uint64_t hash = hash_bytes(HASH_START, filter_text(filter, condition->subject));
        for (size_t which = 0; which < condition->value_count; which++) {
            struct span text = filter->values[condition->first_value + which].text;
            hash = hash_bytes(hash_number(hash, text.size), filter_text(filter, text));
        }
        sum += hash_number(hash, condition->test);
    }
    return sum;
}
