#include "index/text/term_query.h"

#include <stdlib.h>

#include "base/json_view.h"
#include "base/memory.h"
#include "index/text/decimal.h"
#include "index/text/fold.h"

/* Above a number both as such and in a string, and below the next value. */
#define PAST_VALUE SLICE("\x03")

/* A number is looked for field by field, and a collection may have any number of fields. Once the
 * words of a filter have taken so many steps, those that are left are checked on the rows. */
enum { MOST_NUMBER_STEPS = 1024 };

struct translation {
    struct term_query *query;
    const struct filter *filter;
    const struct term_dictionary *dictionary;
    uint32_t condition;
    struct buffer number;
    size_t number_steps;
};

void term_query_free(struct term_query *query) {
    free(query->nodes);
    buffer_free(&query->text);
    *query = (struct term_query){0};
}

static uint32_t open_node(struct translation *translation, enum term_node_kind kind) {
    struct term_query *query = translation->query;
    query->nodes =
        memory_grow(query->nodes, &query->capacity, query->count + 1, sizeof *query->nodes);
    query->nodes[query->count] = (struct term_node){kind, .condition = translation->condition};
    return (uint32_t)query->count++;
}

static struct term_node *close_node(struct translation *translation, uint32_t node) {
    struct term_query *query = translation->query;
    query->nodes[node].end = (uint32_t)query->count;
    return &query->nodes[node];
}

static struct span add_text(struct term_query *query, struct slice text) {
    buffer_append(&query->text, text);
    return (struct span){query->text.size - text.size, text.size};
}

static struct term_node *add_range(struct translation *translation, struct slice low,
                                   struct slice high, bool is_exact) {
    struct term_node *node = close_node(translation, open_node(translation, NODE_TERMS));
    node->low = add_text(translation->query, low);
    node->high = add_text(translation->query, high);
    node->is_loose = !is_exact;
    return node;
}

static void add_term(struct translation *translation, const struct term_text *term, bool is_exact) {
    struct term_text end;
    add_range(translation, term_text_slice(term), term_successor(&end, term_text_slice(term)),
              is_exact);
}

static bool find_term(const struct translation *translation, struct slice from,
                      struct slice *term) {
    return translation->dictionary->find(translation->dictionary->context, from, term);
}

static bool has_term(const struct translation *translation, enum term_kind kind,
                     struct slice field) {
    struct term_text text;
    struct slice wanted = term_of_field(&text, kind, field);
    struct slice found;
    return find_term(translation, wanted, &found) && slice_equal(found, wanted);
}

/* Words. */

static void add_word_range(struct translation *translation, struct slice word, bool is_prefix) {
    struct term_text low;
    struct term_text high;
    struct slice start = slice_head(word, TERM_WORD_MAX_BYTES);
    start = is_prefix ? start : term_successor(&low, start);
    add_range(translation, start, term_prefix_end(&high, start),
              word.size < (size_t)TERM_WORD_MAX_BYTES + is_prefix)
        ->is_of_words = true;
}

/* The least term at or above `from`, if it starts with `head` and steps are left. */
static bool find_number(struct translation *translation, const struct term_text *from,
                        struct slice head, struct slice *term) {
    if (++translation->number_steps > MOST_NUMBER_STEPS) {
        return false;
    }
    return find_term(translation, term_text_slice(from), term) && slice_starts_with(*term, head);
}

/* A word has no sign. */
static void add_whole_number(struct translation *translation, struct slice family,
                             struct slice digits, bool is_exact) {
    buffer_set(&translation->number, SLICE("-"));
    buffer_append(&translation->number, digits);
    for (size_t skipped = digits.data[0] == '0'; skipped <= 1; skipped++) {
        struct term_text term;
        term_text_set(&term, family);
        struct slice plain = slice_after(buffer_slice(&translation->number), skipped);
        bool is_whole = term_append_number(&term, plain, false);
        add_term(translation, &term, is_exact && is_whole);
    }
}

/* 17* is 17 to 18, 170 to 180 and so on, for each power of ten that the field has. Fractions lie
 * there too, which are no words. */
static void add_number_prefix(struct translation *translation, struct slice family,
                              struct slice digits) {
    struct term_text from;
    struct slice term;
    term_text_set(&from, family);
    while (find_number(translation, &from, family, &term)) {
        struct term_text low;
        struct term_text high;
        if (term_range_of_digits(term_magnitude(term), digits, &low, &high)) {
            add_range(translation, term_text_slice(&low), term_text_slice(&high), false);
        }
        if (slice_compare(term_prefix_end(&from, term_magnitude(term)), term) <= 0) {
            return; /* only if the term is damaged */
        }
    }
}

/* In each field that has numbers, and whose name starts so. */
static void add_numbers_under(struct translation *translation, struct filter_word word,
                              struct slice name) {
    struct slice word_fields = translation->query->word_fields;
    struct term_text head;
    struct slice term;
    term_text_set(&head, (struct slice){&(char){TERM_NUMBER}, 1});
    term_text_append(&head, slice_head(name, TERM_FIELD_SURE_BYTES));
    for (struct term_text from = head;
         find_number(translation, &from, term_text_slice(&head), &term);) {
        struct term_range family = term_family(term, &from);
        struct slice field = term_field(term);
        bool is_known = field.size < TERM_FIELD_MAX_BYTES;
        if (slice_compare(family.high, term) <= 0) {
            return; /* only if the term is damaged */
        }
        if (is_known && !fields_include(word_fields, field)) {
            continue;
        }
        if (word.test == TEST_PREFIX && word.text.data[0] != '0') {
            add_number_prefix(translation, family.low, word.text);
        } else {
            add_whole_number(translation, family.low, word.text, is_known);
        }
    }
}

/* A whole number is a word too, but is posted only as a value. */
static void add_number_words(struct translation *translation, struct filter_word word) {
    struct slice names = translation->query->word_fields;
    struct slice quoted;
    if (names.size == 0) {
        add_numbers_under(translation, word, SLICE(""));
        return;
    }
    for (struct json_items items = json_view_items(names);
         json_view_next_element(&items, &quoted);) {
        add_numbers_under(translation, word, json_view_inside(quoted));
    }
}

static void add_word(struct translation *translation, struct filter_word word) {
    struct slice text = word.text;
    if (word.test == TEST_RUN && fold_character_size(text) < text.size) {
        uint32_t pairs = open_node(translation, NODE_ALL);
        for (struct slice rest = text; fold_character_size(rest) < rest.size;
             rest = slice_after(rest, fold_character_size(rest))) {
            add_word_range(translation, term_of_run(rest), false);
        }
        close_node(translation, pairs)->is_loose = term_of_run(text).size < text.size;
    } else if (decimal_is_plain_natural(text)) {
        uint32_t forms = open_node(translation, NODE_ANY);
        add_word_range(translation, text, word.test != TEST_WORD);
        add_number_words(translation, word);
        close_node(translation, forms);
    } else {
        add_word_range(translation, text, word.test != TEST_WORD);
    }
}

/* False if its numbers took too many steps. */
static bool add_spellings(struct translation *translation, const struct condition *condition) {
    size_t steps_before = translation->number_steps;
    uint32_t spellings = open_node(translation, NODE_ANY);
    for (size_t at = 0; at < condition->value_count; at++) {
        struct slice spelling = filter_alternative(translation->filter, condition, at);
        uint32_t words = open_node(translation, NODE_ALL);
        for (struct filter_word word; filter_next_word(&spelling, &word);) {
            add_word(translation, word);
        }
        close_node(translation, words);
    }
    close_node(translation, spellings);
    if (translation->number_steps > steps_before && translation->number_steps > MOST_NUMBER_STEPS) {
        translation->query->count = spellings;
        return false;
    }
    return true;
}

/* Equality. */

static bool may_be_literal(struct slice text) {
    return slice_is(text, "true") || slice_is(text, "false") || slice_is(text, "null") ||
           (text.size > 0 && (text.data[0] == '-' || byte_is_digit(text.data[0])));
}

/* Returns whether all its terms are exact. */
static bool add_value(struct translation *translation, struct slice field,
                      const struct filter_value *value) {
    struct slice text = filter_text(translation->filter, value->text);
    struct slice number = filter_text(translation->filter, value->number);
    bool is_known = field.size < TERM_FIELD_MAX_BYTES;
    struct term_text term;
    term_of_field(&term, TERM_STRING, field);
    bool is_text_whole = term_append_value(&term, text);
    add_term(translation, &term, is_known && is_text_whole);
    bool is_whole = true;
    if (number.size > 0) {
        term_of_field(&term, TERM_NUMBER, field);
        is_whole = term_append_number(&term, number, false);
        add_term(translation, &term, is_known && is_whole);
    } else if (may_be_literal(text)) {
        term_of_field(&term, TERM_LITERAL, field);
        is_whole = term_append_value(&term, text);
        add_term(translation, &term, is_known && is_whole);
    }
    return is_known && is_text_whole && is_whole;
}

static bool add_values(struct translation *translation, struct slice field,
                       const struct condition *condition) {
    uint32_t values = open_node(translation, NODE_ANY);
    bool is_exact = true;
    for (size_t at = 0; at < condition->value_count; at++) {
        is_exact &= add_value(translation, field,
                              &translation->filter->values[condition->first_value + at]);
    }
    close_node(translation, values);
    return is_exact;
}

/* Inequality. */

static int compare_terms(const void *a, const void *b) {
    return slice_compare(term_text_slice(a), term_text_slice(b));
}

/* The terms that only points with an excluded value have, sorted. The caller frees them. */
static struct term_text *list_excluded(struct translation *translation, uint32_t excluded,
                                       size_t *count) {
    const struct term_query *query = translation->query;
    struct term_text *terms = memory_resize(NULL, 2 * (query->count - excluded), sizeof *terms);
    *count = 0;
    FOR_EACH_CHILD(child, query, excluded) {
        struct slice term = term_text_set(&terms[(*count)++], term_query_range(query, child).low);
        struct slice field = term_field(term);
        translation->number.size = 0;
        /* Other strings may spell the same number, but they are found as strings. */
        if (term.data[0] == TERM_STRING &&
            decimal_append_unpadded(&translation->number, slice_after(term, field.size + 2))) {
            term_of_field(&terms[*count], TERM_NUMBER, field);
            *count += term_append_number(&terms[*count], buffer_slice(&translation->number), true);
        }
    }
    qsort(terms, *count, sizeof *terms, compare_terms);
    return terms;
}

/* A point that passes has no value in the field, or one between the excluded ones. */
static void add_others(struct translation *translation, struct slice field, uint32_t excluded) {
    static const enum term_kind KINDS[] = {TERM_STRING, TERM_NUMBER, TERM_LITERAL};
    size_t count;
    struct term_text *terms = list_excluded(translation, excluded, &count);
    struct term_text from;
    uint32_t others = open_node(translation, NODE_OTHERS);
    term_of_field(&from, TERM_LACK, field);
    add_term(translation, &from, true);
    for (size_t kind = 0, at = 0; kind < COUNT_OF(KINDS); kind++) {
        struct term_text end;
        term_family(term_of_field(&from, KINDS[kind], field), &end);
        for (; at < count && terms[at].bytes[0] == (char)KINDS[kind]; at++) {
            add_range(translation, term_text_slice(&from), term_text_slice(&terms[at]), true);
            term_successor(&from, term_text_slice(&terms[at]));
        }
        add_range(translation, term_text_slice(&from), term_text_slice(&end), true);
    }
    close_node(translation, others);
    free(terms);
}

/* False if the index cannot tell the values from all others. */
static bool add_inequality(struct translation *translation, struct slice field,
                           const struct condition *condition) {
    struct term_query *query = translation->query;
    uint32_t excluded = (uint32_t)query->count;
    if (!add_values(translation, field, condition)) {
        query->count = excluded;
        return false;
    }
    query->nodes[excluded].is_excluded = true;
    if (has_term(translation, TERM_TRACKED, field)) {
        add_others(translation, field, excluded);
    }
    return true;
}

/* Order. */

struct interval {
    struct term_text low;
    struct term_text high;
    bool is_exact;
};

static struct interval interval_of(const struct filter *filter, const struct condition *condition) {
    const struct filter_value *value = &filter->values[condition->first_value];
    struct slice field = filter_text(filter, condition->subject);
    struct interval interval;
    term_of_field(&interval.low, value->number.size > 0 ? TERM_NUMBER : TERM_STRING, field);
    term_family(term_text_slice(&interval.low), &interval.high);
    struct term_text bound = interval.low;
    if (value->number.size > 0) {
        term_append_number(&bound, filter_text(filter, value->number), false);
    } else {
        term_append_value(&bound, filter_text(filter, value->text));
    }
    bool is_upper = condition->test == TEST_LESS || condition->test == TEST_AT_MOST;
    interval.is_exact = bound.size < TERM_ORDERED_BYTES && field.size < TERM_FIELD_MAX_BYTES;
    if (bound.size >= TERM_ORDERED_BYTES) {
        bound.size = TERM_ORDERED_BYTES;
        term_text_append(&bound, is_upper ? SLICE("\xFF") : SLICE(""));
    } else if (condition->test == TEST_AT_MOST || condition->test == TEST_GREATER) {
        term_text_append(&bound, PAST_VALUE);
    }
    *(is_upper ? &interval.high : &interval.low) = bound;
    return interval;
}

static void add_interval(struct translation *translation, const struct interval *interval) {
    add_range(translation, term_text_slice(&interval->low), term_text_slice(&interval->high),
              interval->is_exact);
}

static void narrow(struct interval *interval, const struct interval *other) {
    interval->low = compare_terms(&other->low, &interval->low) > 0 ? other->low : interval->low;
    interval->high =
        compare_terms(&other->high, &interval->high) < 0 ? other->high : interval->high;
    interval->is_exact &= other->is_exact;
}

/* All the conditions that order one family are taken together with the first. Each may be met by
 * another element of an array, so only a point with one value must have it within all of them. */
static void add_order(struct translation *translation, struct slice field) {
    const struct filter *filter = translation->filter;
    size_t first = translation->condition;
    struct interval shared = interval_of(filter, &filter->conditions[first]);
    size_t bound_count = 1;
    for (size_t at = first; filter_next_bound(filter, &at); bound_count++) {
        struct interval other = interval_of(filter, &filter->conditions[at]);
        narrow(&shared, &other);
    }
    uint32_t ways = open_node(translation, NODE_ANY);
    add_interval(translation, &shared);
    if (bound_count > 1 && has_term(translation, TERM_REPEAT, field)) {
        uint32_t each = open_node(translation, NODE_ALL);
        struct term_text repeat;
        term_of_field(&repeat, TERM_REPEAT, field);
        add_term(translation, &repeat, true);
        size_t at = first;
        do {
            struct interval one = interval_of(filter, &filter->conditions[at]);
            add_interval(translation, &one);
        } while (filter_next_bound(filter, &at));
        close_node(translation, each);
    }
    close_node(translation, ways);
}

static bool follows_other_bound(const struct filter *filter, size_t condition) {
    for (size_t earlier = 0; earlier < condition; earlier++) {
        size_t next = earlier;
        if (filter_next_bound(filter, &next) && next == condition) {
            return true;
        }
    }
    return false;
}

/* Returns whether the tree now covers the condition. */
static bool add_condition(struct translation *translation) {
    const struct filter *filter = translation->filter;
    const struct condition *condition = &filter->conditions[translation->condition];
    if (condition_is_on_words(condition)) {
        return add_spellings(translation, condition);
    }
    struct slice field = filter_text(filter, condition->subject);
    if (!fields_include(translation->dictionary->indexed_fields, field)) {
        return false;
    }
    if (condition->test == TEST_NOT_EQUAL) {
        return add_inequality(translation, field, condition);
    }
    if (condition->test == TEST_EQUAL) {
        add_values(translation, field, condition);
    } else if (!follows_other_bound(filter, translation->condition)) {
        add_order(translation, field);
    }
    return true;
}

void term_query_build(struct term_query *query, const struct filter *filter,
                      const struct term_dictionary *dictionary) {
    struct translation translation = {query, filter, .dictionary = dictionary};
    query->count = 0;
    query->text.size = 0;
    query->word_fields = buffer_slice(&filter->word_fields);
    uint32_t root = open_node(&translation, NODE_ALL);
    bool is_exact = true;
    for (; translation.condition < filter->count; translation.condition++) {
        is_exact &= add_condition(&translation);
    }
    close_node(&translation, root)->is_loose = !is_exact;
    buffer_free(&translation.number);
}
