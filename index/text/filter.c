#include "index/text/filter.h"

#include <assert.h>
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
    buffer_free(&filter->word_fields);
    buffer_free(&filter->text);
    buffer_free(&filter->scratch);
    fields_walk_free(&filter->walk);
}

void filter_reset(struct filter *filter) {
    filter->count = 0;
    filter->comparison_count = 0;
    filter->word_count = 0;
    filter->spelling_count = 0;
    filter->has_number_word = false;
    filter->words_fingerprint = 0;
    filter->word_fields.size = 0;
    filter->value_count = 0;
    filter->text.size = 0;
}

static struct span span_since(const struct filter *filter, size_t start) {
    return (struct span){start, filter->text.size - start};
}

static struct filter_value *new_value(struct filter *filter) {
    filter->values = memory_grow(filter->values, &filter->value_capacity, filter->value_count + 1,
                                 sizeof *filter->values);
    return &filter->values[filter->value_count++];
}

bool filter_next_word(struct slice *spelling, struct filter_word *word) {
    if (spelling->size <= 1) {
        return false;
    }
    struct slice rest = slice_after(*spelling, 1);
    struct slice text = slice_cut(&rest, ' ');
    *spelling = slice_after(*spelling, 1 + text.size);
    bool has_star = text.data[text.size - 1] == '*';
    text.size -= has_star;
    enum test test = has_star ? TEST_PREFIX : TEST_WORD;
    *word = (struct filter_word){fold_is_unspaced(text) ? TEST_RUN : test, text};
    return true;
}

static size_t count_words(struct slice spelling) {
    size_t count = 0;
    for (struct filter_word word; filter_next_word(&spelling, &word);) {
        count++;
    }
    return count;
}

/* Leaves one spelling of `text` in the scratch, and returns what fold_append does. */
static unsigned spell(struct filter *filter, struct slice text, unsigned options) {
    buffer_set(&filter->scratch, SLICE(" "));
    return fold_append(&filter->scratch, text, options | FOLD_KEEPS_STARS);
}

static struct condition *begin_word_condition(struct filter *filter) {
    assert(filter->count - filter->comparison_count < FILTER_MAX_WORDS);
    struct condition *condition = &filter->conditions[filter->count++];
    *condition = (struct condition){.test = TEST_WORD, .first_value = filter->value_count};
    return condition;
}

static void add_spelling(struct filter *filter, struct condition *condition,
                         struct slice spelling) {
    for (size_t at = 0; at < condition->value_count; at++) {
        if (slice_equal(spelling, filter_alternative(filter, condition, at))) {
            return;
        }
    }
    *new_value(filter) = (struct filter_value){.text = {filter->text.size, spelling.size}};
    buffer_append(&filter->text, spelling);
    condition->value_count++;
    filter->spelling_count++;
    for (struct filter_word word; filter_next_word(&spelling, &word);) {
        filter->has_number_word |= byte_is_digit(word.text.data[0]);
    }
}

static void add_each_word(struct filter *filter, struct slice spelling) {
    struct filter_word word;
    for (const char *start = spelling.data; filter_next_word(&spelling, &word);
         start = spelling.data) {
        add_spelling(filter, begin_word_condition(filter), slice_between(start, spelling.data + 1));
    }
}

/* A token is what lies between white space. Its spellings need not have the same number of words,
 * so it is one condition: `baker's` is baker and s, or else bakers. */
static bool add_token(struct filter *filter, struct slice token, struct error *error) {
    unsigned possible = spell(filter, token, 0);
    size_t word_count = count_words(buffer_slice(&filter->scratch));
    if (filter->word_count + word_count > FILTER_MAX_WORDS) {
        return FAIL(error, ERROR_BAD_PARAMETER, "q has more than %d words", FILTER_MAX_WORDS);
    }
    filter->word_count += word_count;
    if (possible == 0 || word_count == 0) {
        add_each_word(filter, buffer_slice(&filter->scratch));
        return true;
    }
    struct condition *condition = begin_word_condition(filter);
    add_spelling(filter, condition, buffer_slice(&filter->scratch));
    for (unsigned variation = fold_next_variation(possible, 0); variation != 0;
         variation = fold_next_variation(possible, variation)) {
        spell(filter, token, variation);
        word_count = count_words(buffer_slice(&filter->scratch));
        if (word_count > 0 && word_count <= FILTER_MAX_WORDS) {
            add_spelling(filter, condition, buffer_slice(&filter->scratch));
        }
    }
    return true;
}

/* Takes the next token, and the white space that ends it. */
static struct slice take_token(struct slice *rest) {
    size_t size = 0;
    while (size < rest->size && !byte_is_space(rest->data[size])) {
        size++;
    }
    struct slice token = slice_head(*rest, size);
    *rest = slice_after(*rest, size + (size < rest->size));
    return token;
}

/* From the words as format 1 folds them, which the page tokens of every release are made with. */
static uint64_t fingerprint_of_words(struct filter *filter, struct slice text) {
    uint64_t sum = 0;
    spell(filter, text, FOLD_AS_FORMAT_1);
    struct slice spelling = buffer_slice(&filter->scratch);
    for (struct filter_word word; filter_next_word(&spelling, &word);) {
        uint64_t hash = hash_bytes(hash_bytes(HASH_START, SLICE(" ")), word.text);
        sum += hash_number(hash_bytes(hash, SLICE(" ")), word.test);
    }
    return sum;
}

bool filter_add_words(struct filter *filter, struct slice text, struct error *error) {
    size_t words_before = filter->word_count;
    for (struct slice rest = text; rest.size > 0;) {
        if (!add_token(filter, take_token(&rest), error)) {
            return false;
        }
    }
    if (filter->word_count == words_before && slice_trim(text).size > 0) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "q has no letters or digits to search for: \"%.*s\"", SLICE_SHOWN(text));
    }
    filter->words_fingerprint += fingerprint_of_words(filter, text);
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
    struct filter_value *value = new_value(filter);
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
    if (filter->comparison_count == FILTER_MAX_COMPARISONS) {
        return FAIL(error, ERROR_BAD_PARAMETER, "where is given more than %d times",
                    FILTER_MAX_COMPARISONS);
    }
    size_t start = filter->text.size;
    json_view_escape(&filter->text, field);
    condition.subject = span_since(filter, start);
    for (bool has_more = true; has_more; condition.value_count++) {
        if (filter->value_count - filter->spelling_count == FILTER_MAX_VALUES) {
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
    filter->comparison_count++;
    return true;
}

void filter_push_bound(struct filter *filter, struct slice field, enum test test,
                       struct slice bound, bool is_number) {
    assert(test > TEST_NOT_EQUAL && filter->comparison_count < FILTER_MAX_COMPARISONS);
    struct span subject = {filter->text.size, field.size};
    buffer_append(&filter->text, field);
    filter->conditions[filter->count++] = (struct condition){test, subject, filter->value_count, 1};
    filter->comparison_count++;
    struct filter_value *value = new_value(filter);
    value->text = (struct span){filter->text.size, bound.size};
    buffer_append(&filter->text, bound);
    size_t start = filter->text.size;
    if (is_number) {
        decimal_append_unpadded(&filter->text, bound);
    }
    value->number = span_since(filter, start);
}

void filter_pop_bound(struct filter *filter) {
    filter->text.size = filter->conditions[--filter->count].subject.start;
    filter->comparison_count--;
    filter->value_count--;
}

static bool is_numeric(const struct filter *filter, const struct condition *condition) {
    return filter->values[condition->first_value].number.size > 0;
}

bool filter_next_bound(const struct filter *filter, size_t *at) {
    const struct condition *first = &filter->conditions[*at];
    for (size_t next = *at + 1; first->test > TEST_NOT_EQUAL && next < filter->count; next++) {
        const struct condition *other = &filter->conditions[next];
        if (other->test > TEST_NOT_EQUAL &&
            is_numeric(filter, other) == is_numeric(filter, first) &&
            slice_equal(filter_text(filter, other->subject), filter_text(filter, first->subject))) {
            *at = next;
            return true;
        }
    }
    return false;
}

static void describe_spelling(struct slice spelling, struct buffer *out) {
    const char *separator = "";
    for (struct filter_word word; filter_next_word(&spelling, &word); separator = " ") {
        buffer_append_text(out, separator);
        buffer_append(out, word.text);
        buffer_append_text(out, word.test == TEST_PREFIX ? "*" : "");
    }
}

static void describe_condition(const struct filter *filter, const struct condition *condition,
                               struct buffer *out) {
    static const char *const SIGNS[] = {
        [TEST_EQUAL] = "=",    [TEST_NOT_EQUAL] = "!=", [TEST_LESS] = "<",
        [TEST_AT_MOST] = "<=", [TEST_GREATER] = ">",    [TEST_AT_LEAST] = ">="};
    if (!condition_is_on_words(condition)) {
        json_view_unescape(out, filter_text(filter, condition->subject));
        buffer_append_text(out, SIGNS[condition->test]);
    }
    for (size_t at = 0; at < condition->value_count; at++) {
        buffer_append_text(out, at > 0 ? "|" : "");
        if (condition_is_on_words(condition)) {
            describe_spelling(filter_alternative(filter, condition, at), out);
        } else {
            json_view_unescape(out, filter_alternative(filter, condition, at));
        }
    }
}

void filter_describe(const struct filter *filter, size_t at, struct buffer *out) {
    describe_condition(filter, &filter->conditions[at], out);
    while (filter_next_bound(filter, &at)) {
        buffer_append_text(out, " and ");
        describe_condition(filter, &filter->conditions[at], out);
    }
}

static uint64_t fingerprint_of_word_fields(const struct filter *filter) {
    uint64_t sum = 0;
    struct slice name;
    if (filter->word_fields.size == 0) {
        return 0;
    }
    for (struct json_items names = json_view_items(buffer_slice(&filter->word_fields));
         json_view_next_element(&names, &name);) {
        sum += hash_number(hash_bytes(HASH_START, name), name.size);
    }
    return sum;
}

uint64_t filter_fingerprint(const struct filter *filter) {
    uint64_t sum = filter->words_fingerprint + fingerprint_of_word_fields(filter);
    for (size_t at = 0; at < filter->count; at++) {
        const struct condition *condition = &filter->conditions[at];
        if (condition_is_on_words(condition)) {
            continue;
        }
        uint64_t hash = hash_bytes(HASH_START, filter_text(filter, condition->subject));
        for (size_t which = 0; which < condition->value_count; which++) {
            struct span text = filter->values[condition->first_value + which].text;
            hash = hash_bytes(hash_number(hash, text.size), filter_text(filter, text));
        }
        sum += hash_number(hash, condition->test);
    }
    return sum;
}
