#include "proto/import/position/grouped.h"

#include "base/memory.h"
#include "proto/number.h"

enum { GROUP_DIGITS = 3, TEXT_MAX_BYTES = 48 };

static struct slice mark_at(struct slice text) {
    static const char *const MARKS[] = {",", ".", " ", "'", "\u00A0", "\u2009", "\u2019", "\u202F"};
    for (size_t at = 0; at < COUNT_OF(MARKS); at++) {
        if (slice_starts_with(text, slice_of(MARKS[at]))) {
            return slice_of(MARKS[at]);
        }
    }
    return (struct slice){0};
}

static bool is_decimal_mark(struct slice mark) {
    return slice_is(mark, ",") || slice_is(mark, ".");
}

bool grouped_number_parse(struct slice text, double *value) {
    char plain[TEXT_MAX_BYTES];
    text = slice_trim(text);
    size_t sign_size = slice_starts_with(text, SLICE("-"));
    struct slice rest = slice_after(text, sign_size);
    struct slice digits = slice_take_digits(&rest);
    if (text.size > sizeof plain || digits.size == 0 || digits.size > GROUP_DIGITS) {
        return false;
    }
    char *end = slice_copy(plain, slice_head(text, sign_size + digits.size));
    struct slice mark = mark_at(rest);
    size_t group_count = 0;
    for (; mark.size > 0 && slice_starts_with(rest, mark); group_count++) {
        rest = slice_after(rest, mark.size);
        digits = slice_take_digits(&rest);
        if (digits.size != GROUP_DIGITS) {
            return false;
        }
        end = slice_copy(end, digits);
    }
    bool has_fraction = is_decimal_mark(mark_at(rest));
    if (has_fraction) {
        rest = slice_after(rest, 1);
        *end++ = '.';
        end = slice_copy(end, slice_take_digits(&rest));
    }
    bool is_clear =
        group_count > 1 || (group_count == 1 && (has_fraction || !is_decimal_mark(mark)));
    return is_clear && rest.size == 0 && number_parse(slice_between(plain, end), value);
}
