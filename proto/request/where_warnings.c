#include "proto/request/where_warnings.h"

#include <assert.h>

#include "base/memory.h"

static const char *advice_on_field(struct slice field) {
    static const char ON_PLACE[] =
        "where sees only properties, not a point's own lat or lon; use bbox";
    static const struct {
        const char *field;
        const char *advice;
    } OWN_MEMBERS[] = {
        {"id", "where sees only properties, not a point's own id"},
        {"lat", ON_PLACE},
        {"lon", ON_PLACE},
        {"lng", ON_PLACE},
        {"latitude", ON_PLACE},
        {"longitude", ON_PLACE},
        {"distance_m", "where sees only properties, not the distance; use radius or min_radius"},
        {"expires_at", "where sees only properties, not a point's own expiry"},
    };
    for (size_t at = 0; at < COUNT_OF(OWN_MEMBERS); at++) {
        if (slice_is(field, OWN_MEMBERS[at].field)) {
            return OWN_MEMBERS[at].advice;
        }
    }
    if (slice_starts_with(field, SLICE("properties."))) {
        return "where starts inside the properties; leave out \"properties.\"";
    }
    return NULL;
}

/* `text` is JSON escaped. */
static bool is_quoted(struct slice text) {
    static const char *const QUOTES[][2] = {
        {"'", "'"}, {"`", "`"}, {"\\\"", "\\\""}, {"\u2018", "\u2019"}, {"\u201C", "\u201D"}};
    for (size_t at = 0; at < COUNT_OF(QUOTES); at++) {
        struct slice opening = slice_of(QUOTES[at][0]);
        struct slice closing = slice_of(QUOTES[at][1]);
        if (text.size >= opening.size + closing.size && slice_starts_with(text, opening) &&
            slice_equal(slice_after(text, text.size - closing.size), closing)) {
            return true;
        }
    }
    return false;
}

static bool is_operator(char byte) {
    return byte == '=' || byte == '<' || byte == '>';
}

static bool starts_with_word(struct slice text, const char *spaced_word) {
    return slice_is_caseless(slice_head(text, strlen(spaced_word)), spaced_word);
}

/* A second condition is an operator that follows something that joins two. */
static const char *advice_on_second_condition(struct slice value) {
    const char *advice = NULL;
    for (size_t at = 0; at < value.size; at++) {
        char byte = value.data[at];
        if (advice && is_operator(byte)) {
            return advice;
        }
        if (byte == ',' || byte == ';' || byte == '&' ||
            (byte == ' ' && starts_with_word(slice_after(value, at), " and "))) {
            advice = "all that follows the first operator is one value; repeat where for AND, as "
                     "in where=a=1&where=b=2";
        } else if (byte == ' ' && starts_with_word(slice_after(value, at), " or ")) {
            advice = "all that follows the first operator is one value; for OR on one property "
                     "write a=1|2";
        }
    }
    return NULL;
}

static const char *advice_on_value(struct slice value, bool is_first) {
    const char *advice = advice_on_second_condition(value);
    if (advice) {
        return advice;
    }
    if (is_quoted(value)) {
        return "the quotes are part of the value; leave them out";
    }
    if (!is_first && slice_contains(value, SLICE("="))) {
        return "| parts values, not conditions; for OR on one property write a=1|2";
    }
    return NULL;
}

static bool is_number_with_comma(struct slice value) {
    for (size_t at = slice_starts_with(value, SLICE("-")); at < value.size; at++) {
        if (!byte_is_digit(value.data[at]) && value.data[at] != ',' && value.data[at] != '.') {
            return false;
        }
    }
    return slice_contains(value, SLICE(","));
}

/* For <, <=, > and >=, which take any value that is no number as text. */
static const char *advice_on_bound(struct slice value) {
    if (is_number_with_comma(value)) {
        return "a value with a comma is compared as text; write a number as 1000 or 1.5";
    }
    if (slice_contains(value, SLICE("<")) || slice_contains(value, SLICE(">"))) {
        return "a range takes two conditions, as in where=a>1&where=a<9";
    }
    return NULL;
}

static void append_as_alternatives(struct buffer *out, struct slice list) {
    for (const char *before = ""; list.size > 0; before = "|") {
        buffer_append_text(out, before);
        buffer_append(out, slice_trim(slice_cut(&list, ',')));
    }
}

static bool is_wildcard(char byte) {
    return byte == '*' || byte == '%';
}

/* The first stretch of the pattern that has no wildcard. */
static struct slice literal_part(struct slice pattern) {
    while (pattern.size > 0 && is_wildcard(pattern.data[0])) {
        pattern = slice_after(pattern, 1);
    }
    size_t size = 0;
    while (size < pattern.size && !is_wildcard(pattern.data[size])) {
        size++;
    }
    return slice_head(pattern, size);
}

static bool is_pattern(struct slice value) {
    bool ends_in_percent = value.size > 1 && value.data[value.size - 1] == '%' &&
                           !byte_is_digit(value.data[value.size - 2]);
    return ends_in_percent || slice_contains(value, SLICE("*"));
}

/* For = and != with one value that looks like a list or a pattern. Real values have such marks too,
 * so a match ends the doubt. Matches of != prove nothing, and it gets a warning only for what is
 * unlike prose. */
static void warn_of_list_or_pattern(const struct filter *filter, const struct condition *condition,
                                    struct slice text, struct warnings *warnings) {
    struct slice value = filter_alternative(filter, condition, 0);
    bool is_equality = condition->test == TEST_EQUAL;
    if (is_pattern(value)) {
        struct slice start = literal_part(value);
        if (is_equality && start.size > 0) {
            warnings_add(warnings,
                         "where=%.*s: where has no wildcards; for words that start so, write "
                         "q=%.*s*&q_fields=%.*s",
                         SLICE_SHOWN(text), SLICE_SHOWN(start),
                         SLICE_SHOWN(filter_text(filter, condition->subject)));
        } else {
            warnings_add(warnings, "where=%.*s: where has no wildcards, and compares whole values",
                         SLICE_SHOWN(text));
        }
    } else if (slice_contains(value, SLICE(",")) &&
               (is_equality || !slice_contains(value, SLICE(", ")))) {
        struct buffer meant = {0};
        append_as_alternatives(&meant, text);
        warnings_add(warnings,
                     "where=%.*s: the comma is part of the value; for several values, write "
                     "where=%.*s%s",
                     SLICE_SHOWN(text), SLICE_SHOWN(buffer_slice(&meant)),
                     is_number_with_comma(value) ? ", and write a number as 1000 or 1.5" : "");
        buffer_free(&meant);
    }
}

void where_warnings_add(const struct filter *filter, struct slice text, struct warnings *always,
                        struct warnings *if_no_match) {
    assert(filter->count > 0);
    const struct condition *condition = &filter->conditions[filter->count - 1];
    struct slice field = filter_text(filter, condition->subject);
    const char *advice = is_quoted(field) ? "the quotes are part of the name; leave them out"
                                          : advice_on_field(field);
    bool match_is_proof = condition->test != TEST_NOT_EQUAL; /* that the property exists */
    for (size_t at = 0; !advice && at < condition->value_count; at++) {
        struct slice value = filter_text(filter, filter->values[condition->first_value + at].text);
        advice = advice_on_value(value, at == 0);
        if (!advice && condition->test > TEST_NOT_EQUAL) {
            advice = advice_on_bound(value);
        }
        match_is_proof = condition->test == TEST_EQUAL && condition->value_count == 1;
    }
    if (advice) {
        warnings_add(match_is_proof ? if_no_match : always, "where=%.*s: %s", SLICE_SHOWN(text),
                     advice);
    } else if (condition->test <= TEST_NOT_EQUAL && condition->value_count == 1) {
        warn_of_list_or_pattern(filter, condition, text, match_is_proof ? if_no_match : always);
    }
}
