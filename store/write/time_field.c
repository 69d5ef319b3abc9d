#include "store/write/time_field.h"

#include "base/json_view.h"
#include "base/rfc3339.h"
#include "index/text/decimal.h"

struct slice time_field_find(struct slice properties, struct slice field) {
    struct slice value;
    while (json_view_is_object(properties) && field.size > 0) {
        if (json_view_find(properties, field, &value)) {
            return json_view_is_null(value) ? SLICE("") : value;
        }
        if (!json_view_find(properties, slice_cut(&field, '.'), &value)) {
            break;
        }
        properties = value;
    }
    return SLICE("");
}

static struct slice text_of(struct slice value) {
    return json_view_is_string(value) ? json_view_inside(value) : value;
}

/* The digits of a valid time that are finer than a millisecond, without zeros at their end. */
static struct slice finer_digits(struct slice time) {
    slice_cut(&time, '.');
    struct slice digits = slice_take_digits(&time);
    while (digits.size > 3 && digits.data[digits.size - 1] == '0') {
        digits.size--;
    }
    return slice_after(digits, digits.size < 3 ? digits.size : 3);
}

enum time_order time_field_compare(struct slice value, struct slice stored,
                                   struct buffer *scratch) {
    if (value.size == 0 || slice_equal(value, stored)) {
        return TIME_IS_NOT_OLDER;
    }
    value = text_of(value);
    stored = text_of(stored);
    scratch->size = 0;
    if (decimal_append_plain(scratch, value)) {
        size_t size = scratch->size;
        if (!decimal_append_plain(scratch, stored)) {
            return TIME_IS_NOT_OLDER;
        }
        struct slice both = buffer_slice(scratch);
        return decimal_compare(slice_head(both, size), slice_after(both, size)) < 0
                   ? TIME_IS_OLDER
                   : TIME_IS_NOT_OLDER;
    }
    int64_t value_ms;
    int64_t stored_ms;
    if (!rfc3339_parse(value, &value_ms)) {
        return TIME_IS_INVALID;
    }
    if (!rfc3339_parse(stored, &stored_ms)) {
        return TIME_IS_NOT_OLDER;
    }
    bool is_older = value_ms != stored_ms
                        ? value_ms < stored_ms
                        : slice_compare(finer_digits(value), finer_digits(stored)) < 0;
    return is_older ? TIME_IS_OLDER : TIME_IS_NOT_OLDER;
}
