/* Exact comparison of decimal numbers of any length, without floating point. */
#pragma once

#include "base/buffer.h"

/* Appends the one plain spelling of a number: 1e2, 100.0 and 100 all give "100", and .50 gives
 * "0.5". Returns false and appends nothing for other text, and for codes such as 007. */
bool decimal_append_plain(struct buffer *out, struct slice text);

/* The same, but zeros in front are dropped first: the postcode 00501 is below 10000. */
bool decimal_append_unpadded(struct buffer *out, struct slice text);

/* Whether `text` is digits that are their own plain spelling, as most numbers are. */
static inline bool decimal_is_plain_natural(struct slice text) {
    struct slice rest = text;
    slice_take_digits(&rest);
    return text.size > 0 && rest.size == 0 && (text.data[0] != '0' || text.size == 1);
}

/* The digits of text that is only digits, after a minus sign or none. Else empty. */
static inline struct slice decimal_integer_digits(struct slice text) {
    struct slice rest = slice_after(text, text.size > 0 && text.data[0] == '-');
    struct slice digits = slice_take_digits(&rest);
    return rest.size == 0 ? digits : (struct slice){0};
}

/* Compares two plain spellings by value. */
int decimal_compare(struct slice a, struct slice b);
