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
    if (text.size >= 2 && (text.data[0] == '\'' || text.data[0] == '`')) {
        return text.data[text.size - 1] == text.data[0];
    }
    return text.size >= 4 && slice_starts_with(text, SLICE("\\\"")) &&
           text.data[text.size - 1] == '"';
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

void where_warnings_add(const struct filter *filter, struct slice text, struct warnings *always,
                        struct warnings *if_no_match) {
    assert(filter->count > 0);
    const struct condition *condition = &filter->conditions[filter->count - 1];
    struct slice field = filter_text(filter, condition->subject);
    const char *advice = is_quoted(field) ? "the quotes are part of the name; leave them out"
                                          : advice_on_field(field);
    bool match_is_proof = condition->test != TEST_NOT_EQUAL; /* that the property exists */
    for (size_t at = 0; !advice && at < condition->value_count; at++) {
        advice = advice_on_value(
            filter_text(filter, filter->values[condition->first_value + at].text), at == 0);
        match_is_proof = condition->test == TEST_EQUAL && condition->value_count == 1;
    }
    if (advice) {
        warnings_add(match_is_proof ? if_no_match : always, "where=%.*s: %s", SLICE_SHOWN(text),
                     advice);
    }
}
