#include "index/text/decimal.h"

#include <stdlib.h>

/* Past the range of a double, and it bounds the zeros that an exponent can add. */
enum { EXPONENT_LIMIT = 400 };

struct decimal_parts {
    bool is_negative;
    struct slice whole;
    struct slice fraction;
    long exponent;
};

static bool take_byte(struct slice *rest, char byte) {
    bool found = rest->size > 0 && rest->data[0] == byte;
    *rest = slice_after(*rest, found);
    return found;
}

static bool take_exponent(struct slice *rest, long *exponent) {
    bool is_negative = take_byte(rest, '-');
    if (!is_negative) {
        take_byte(rest, '+');
    }
    struct slice digits = slice_take_digits(rest);
    for (size_t at = 0; at < digits.size && *exponent <= EXPONENT_LIMIT; at++) {
        *exponent = *exponent * 10 + (digits.data[at] - '0');
    }
    *exponent = is_negative ? -*exponent : *exponent;
    return digits.size > 0 && labs(*exponent) <= EXPONENT_LIMIT;
}

static bool split(struct slice text, struct decimal_parts *parts) {
    *parts = (struct decimal_parts){.is_negative = take_byte(&text, '-')};
    parts->whole = slice_take_digits(&text);
    if (take_byte(&text, '.')) {
        parts->fraction = slice_take_digits(&text);
    }
    bool is_code = parts->whole.size > 1 && parts->whole.data[0] == '0';
    if (is_code || parts->whole.size + parts->fraction.size == 0) {
        return false;
    }
    if (text.size > 0 && (text.data[0] == 'e' || text.data[0] == 'E')) {
        text = slice_after(text, 1);
        if (!take_exponent(&text, &parts->exponent)) {
            return false;
        }
    }
    return text.size == 0;
}

/* Counts through the whole digits and then the fraction's; zero on either side of them. */
static char digit_at(const struct decimal_parts *parts, long index) {
    if (index < 0 || (size_t)index >= parts->whole.size + parts->fraction.size) {
        return '0';
    }
    if ((size_t)index < parts->whole.size) {
        return parts->whole.data[index];
    }
    return parts->fraction.data[(size_t)index - parts->whole.size];
}

bool decimal_append_plain(struct buffer *out, struct slice text) {
    if (decimal_is_plain_natural(text)) {
        buffer_append(out, text);
        return true;
    }
    struct decimal_parts parts;
    if (!split(text, &parts)) {
        return false;
    }
    long first = 0;
    long end = (long)(parts.whole.size + parts.fraction.size);
    while (first < end && digit_at(&parts, first) == '0') {
        first++;
    }
    while (first < end && digit_at(&parts, end - 1) == '0') {
        end--;
    }
    if (first == end) {
        buffer_append_byte(out, '0');
        return true;
    }
    if (parts.is_negative) {
        buffer_append_byte(out, '-');
    }
    long point = (long)parts.whole.size + parts.exponent;
    for (long index = first < point ? first : point - 1; index < end || index < point; index++) {
        if (index == point) {
            buffer_append_byte(out, '.');
        }
        buffer_append_byte(out, digit_at(&parts, index));
    }
    return true;
}

bool decimal_append_unpadded(struct buffer *out, struct slice text) {
    if (text.size == 0 || (uint8_t)text.data[0] > '9') {
        return false; /* most strings */
    }
    while (text.size > 1 && text.data[0] == '0' && byte_is_digit(text.data[1])) {
        text = slice_after(text, 1);
    }
    return decimal_append_plain(out, text);
}

int decimal_compare(struct slice a, struct slice b) {
    bool a_is_negative = take_byte(&a, '-');
    bool b_is_negative = take_byte(&b, '-');
    if (a_is_negative != b_is_negative) {
        return a_is_negative ? -1 : 1;
    }
    struct slice a_rest = a;
    struct slice b_rest = b;
    size_t a_digits = slice_take_digits(&a_rest).size;
    size_t b_digits = slice_take_digits(&b_rest).size;
    int order = a_digits == b_digits ? slice_compare(a, b) : a_digits < b_digits ? -1 : 1;
    order = (order > 0) - (order < 0);
    return a_is_negative ? -order : order;
}
