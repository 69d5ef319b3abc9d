#include "index/text/match.h"

#include "base/json_view.h"
#include "index/text/decimal.h"
#include "index/text/fold.h"

struct matcher {
    struct filter *filter;
    struct slice indexed_fields;
    const struct work_meter *budget;
    bool is_out_of_budget;
};

static inline bool spend(struct matcher *matcher, uint64_t work) {
    if (work > 0 && !matcher->is_out_of_budget) {
        matcher->is_out_of_budget = !work_meter_spend(matcher->budget, work);
    }
    return !matcher->is_out_of_budget;
}

static bool equals_any(struct filter *filter, const struct condition *condition,
                       struct slice stored) {
    filter->scratch.size = 0;
    bool is_number = false;
    if (json_view_is_number(stored)) {
        is_number = decimal_append_plain(&filter->scratch, stored);
    }
    if (is_number) {
        stored = buffer_slice(&filter->scratch);
    } else if (json_view_is_string(stored)) {
        stored = json_view_inside(stored);
    }
    for (size_t at = 0; at < condition->value_count; at++) {
        const struct filter_value *value = &filter->values[condition->first_value + at];
        if (slice_equal(stored, filter_text(filter, is_number ? value->number : value->text))) {
            return true;
        }
    }
    return false;
}

/* A number is compared with numbers, also those in strings; other text with strings, bytewise. */
static bool compare(struct filter *filter, const struct filter_value *value, struct slice stored,
                    int *order) {
    bool is_string = json_view_is_string(stored);
    struct slice text = is_string ? json_view_inside(stored) : stored;
    if (value->number.size == 0) {
        *order = slice_compare(text, filter_text(filter, value->text));
        return is_string;
    }
    filter->scratch.size = 0;
    if (!decimal_append_unpadded(&filter->scratch, text)) {
        return false;
    }
    *order = decimal_compare(buffer_slice(&filter->scratch), filter_text(filter, value->number));
    return true;
}

/* For != this tests equality; the caller turns the answer round. */
static bool scalar_passes(struct filter *filter, const struct condition *condition,
                          struct slice stored) {
    if (condition->test <= TEST_NOT_EQUAL) {
        return equals_any(filter, condition, stored);
    }
    int order;
    if (!compare(filter, &filter->values[condition->first_value], stored, &order)) {
        return false;
    }
    if (order == 0) {
        return condition->test == TEST_AT_MOST || condition->test == TEST_AT_LEAST;
    }
    return (order < 0) == (condition->test == TEST_LESS || condition->test == TEST_AT_MOST);
}

static bool any_passes(struct matcher *matcher, const struct condition *condition,
                       struct slice value, const struct slice *path, unsigned depth);

static bool any_element_passes(struct matcher *matcher, const struct condition *condition,
                               struct slice array, const struct slice *path, unsigned depth) {
    struct json_items items = json_view_items(array);
    struct slice element;
    while (!matcher->is_out_of_budget && json_view_next_element(&items, &element)) {
        if (any_passes(matcher, condition, element, path, depth + 1)) {
            return true;
        }
    }
    return false;
}

static bool any_member_passes(struct matcher *matcher, const struct condition *condition,
                              struct slice object, struct slice path, unsigned depth) {
    struct json_items items = json_view_items(object);
    struct slice key;
    struct slice inner;
    while (json_view_next_member(&items, &key, &inner)) {
        bool is_last = key.size == path.size;
        if (slice_starts_with(path, key) && (is_last || path.data[key.size] == '.')) {
            struct slice rest = slice_after(path, key.size + !is_last);
            if (any_passes(matcher, condition, inner, is_last ? NULL : &rest, depth + 1)) {
                return true;
            }
        }
    }
    return false;
}

/* `path` is the rest of the field's name below `value`, without its dot; NULL at the field. */
static bool any_passes(struct matcher *matcher, const struct condition *condition,
                       struct slice value, const struct slice *path, unsigned depth) {
    bool is_array = json_view_is_array(value);
    if (!is_array && !json_view_is_object(value)) {
        if (path) {
            return false;
        }
        matcher->filter->scratch.size = 0;
        bool passes = scalar_passes(matcher->filter, condition, value);
        /* The scratch holds a number's plain spelling, and that of 1e400 is long. */
        spend(matcher,
              condition->value_count + matcher->filter->scratch.size / MATCH_BYTES_PER_WORK);
        return passes;
    }
    if (depth > JSON_MAX_DEPTH || (!is_array && !path)) {
        return false;
    }
    if (!spend(matcher, value.size / MATCH_BYTES_PER_WORK)) {
        return false;
    }
    return is_array ? any_element_passes(matcher, condition, value, path, depth)
                    : any_member_passes(matcher, condition, value, *path, depth);
}

static bool comparison_holds(struct matcher *matcher, const struct condition *condition,
                             struct slice properties) {
    struct slice field = filter_text(matcher->filter, condition->subject);
    bool passes = any_passes(matcher, condition, properties, &field, 0);
    return passes != (condition->test == TEST_NOT_EQUAL);
}

static void append_number_word(struct filter *filter, struct slice number) {
    struct buffer *plain = &filter->walk.text;
    plain->size = 0;
    decimal_append_plain(plain, number);
    struct slice digits = decimal_integer_digits(buffer_slice(plain));
    if (digits.size > 0) {
        buffer_append(&filter->scratch, digits);
        buffer_append_byte(&filter->scratch, ' ');
    }
}

static void append_spellings(struct matcher *matcher, struct slice text) {
    struct buffer *words = &matcher->filter->scratch;
    uint64_t work = fold_is_ascii(text) ? 0 : text.size;
    if (!spend(matcher, work)) {
        return;
    }
    unsigned possible = fold_append(words, text, 0);
    for (unsigned variation = fold_next_variation(possible, 0); variation != 0;
         variation = fold_next_variation(possible, variation)) {
        if (!spend(matcher, work)) {
            return;
        }
        fold_append(words, text, variation);
    }
}

/* Gathers in the scratch the words under which terms.c posts the point. */
static bool collect_words(void *context, struct slice field, struct slice value) {
    struct matcher *matcher = context;
    struct filter *filter = matcher->filter;
    struct slice word_fields = buffer_slice(&filter->word_fields);
    bool is_string = json_view_is_string(value);
    if (!is_string && !(filter->has_number_word && json_view_is_number(value))) {
        return true;
    }
    if (!spend(matcher, (matcher->indexed_fields.size + word_fields.size) / MATCH_BYTES_PER_WORK)) {
        return false;
    }
    if (!fields_include(matcher->indexed_fields, field) || !fields_include(word_fields, field)) {
        return true;
    }
    if (is_string) {
        append_spellings(matcher, fields_unescape(&filter->walk, value));
    } else {
        append_number_word(filter, value);
        spend(matcher, filter->walk.text.size / MATCH_BYTES_PER_WORK);
    }
    return !matcher->is_out_of_budget;
}

/* `words` has a space on each side of every word, so a search for bytes finds whole words. */
static bool word_occurs(struct filter_word word, struct slice words) {
    size_t before = word.test != TEST_RUN;
    size_t after = word.test == TEST_WORD;
    return slice_contains(words,
                          (struct slice){word.text.data - before, before + word.text.size + after});
}

static bool spelling_occurs(struct matcher *matcher, struct slice spelling, struct slice words) {
    for (struct filter_word word; filter_next_word(&spelling, &word);) {
        if (!spend(matcher, 1 + words.size / MATCH_BYTES_PER_WORK) || !word_occurs(word, words)) {
            return false;
        }
    }
    return true;
}

static bool any_spelling_occurs(struct matcher *matcher, const struct condition *condition,
                                struct slice words) {
    for (size_t at = 0; at < condition->value_count; at++) {
        if (spelling_occurs(matcher, filter_alternative(matcher->filter, condition, at), words)) {
            return true;
        }
    }
    return false;
}

static bool words_occur(struct matcher *matcher, struct slice properties) {
    struct filter *filter = matcher->filter;
    if (!spend(matcher, properties.size / MATCH_BYTES_PER_WORK)) {
        return false;
    }
    buffer_set(&filter->scratch, SLICE(" "));
    fields_visit(&filter->walk, properties, collect_words, matcher);
    struct slice words = buffer_slice(&filter->scratch);
    for (size_t at = 0; at < filter->count; at++) {
        const struct condition *condition = &filter->conditions[at];
        if (!condition_is_on_words(condition)) {
            continue;
        }
        if (!any_spelling_occurs(matcher, condition, words)) {
            return false;
        }
    }
    return true;
}

bool filter_matches(struct filter *filter, struct slice properties, struct slice indexed_fields,
                    const struct work_meter *budget) {
    struct matcher matcher = {filter, indexed_fields, budget, false};
    for (size_t at = 0; at < filter->count; at++) {
        const struct condition *condition = &filter->conditions[at];
        if (condition_is_on_words(condition)) {
            continue;
        }
        if (!comparison_holds(&matcher, condition, properties) || !spend(&matcher, 1)) {
            return false;
        }
    }
    if (filter->word_count == 0) {
        return true;
    }
    return words_occur(&matcher, properties);
}
