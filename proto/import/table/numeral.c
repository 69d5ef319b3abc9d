#include "proto/import/table/numeral.h"

#include "proto/number.h"

enum { WHOLE_MAX_DIGITS = 15, EXPONENT_MAX = 290, GROUP_DIGITS = 3 };

static inline bool take(struct slice *rest, struct slice mark) {
    bool found = slice_starts_with(*rest, mark);
    *rest = slice_after(*rest, found ? mark.size : 0);
    return found;
}

static bool take_minus(struct slice *rest) {
    return take(rest, SLICE("-")) || take(rest, SLICE("\u2212"));
}

/* Not a plain space, which groups the digits of telephone numbers too. */
static bool take_group_mark(struct slice *rest, char decimal_mark, unsigned *marks) {
    if (take(rest, decimal_mark == '.' ? SLICE(",") : SLICE("."))) {
        *marks |= NUMERAL_GROUP_MARK;
        return true;
    }
    return take(rest, SLICE("\u00A0")) || take(rest, SLICE("\u202F"));
}

static bool take_whole_part(struct slice *rest, char decimal_mark, size_t *count, unsigned *marks) {
    struct slice first = slice_take_digits(rest);
    bool starts_with_zero = slice_starts_with(first, SLICE("0"));
    *count = first.size;
    while (take_group_mark(rest, decimal_mark, marks)) {
        if (first.size == 0 || first.size > GROUP_DIGITS || starts_with_zero ||
            slice_take_digits(rest).size != GROUP_DIGITS) {
            return false;
        }
        *count += GROUP_DIGITS;
    }
    return *count <= WHOLE_MAX_DIGITS && !(starts_with_zero && first.size > 1);
}

/* Without a sign or a decimal mark, 12E3 is more often a code than a number. */
static bool is_exponent(struct slice text, bool has_fraction) {
    if (!take(&text, SLICE("e")) && !take(&text, SLICE("E"))) {
        return false;
    }
    bool has_sign = take(&text, SLICE("-")) || take(&text, SLICE("+"));
    uint64_t exponent;
    return (has_sign || has_fraction) && number_parse_unsigned(text, &exponent) &&
           exponent <= EXPONENT_MAX;
}

bool numeral_fits(struct slice text, char decimal_mark, unsigned *marks) {
    take_minus(&text);
    size_t whole_digits;
    if (!take_whole_part(&text, decimal_mark, &whole_digits, marks)) {
        return false;
    }
    bool has_fraction = take(&text, (struct slice){&decimal_mark, 1});
    *marks |= has_fraction ? NUMERAL_DECIMAL_MARK : 0;
    return (has_fraction ? slice_take_digits(&text).size > 0 : whole_digits > 0) &&
           (text.size == 0 || is_exponent(text, has_fraction));
}

void numeral_append(struct buffer *out, struct slice text, char decimal_mark) {
    if (take_minus(&text)) {
        buffer_append_byte(out, '-');
    }
    if (text.size > 0 && text.data[0] == decimal_mark) {
        buffer_append_byte(out, '0');
    }
    for (size_t at = 0; at < text.size; at++) {
        char byte = text.data[at];
        if (byte == decimal_mark) {
            buffer_append_byte(out, '.');
        } else if (byte != '.' && byte != ',' && (signed char)byte > 0) {
            buffer_append_byte(out, byte);
        }
    }
}
