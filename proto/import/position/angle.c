#include "proto/import/position/angle.h"

#include <ctype.h>
#include <stdio.h>
#include <utf8proc.h>

#include "base/memory.h"
#include "proto/number.h"

/* 0 if there is none. */
static char ascii_for(int32_t code) {
    enum { FULL_WIDTH_FIRST = 0xFF01, FULL_WIDTH_LAST = 0xFF5E };
    static const struct {
        uint_least16_t signs[8];
        char ascii;
    } LOOKALIKES[] = {
        {u"\u2212\u2010\u2011\u2012\u2013\u2014", '-'},
        {u"\u00A0\u2009\u202F\u3000\t", ' '},
        {u"\u00B0\u00BA\u02DA\u5EA6", '*'},
        {u"\u2032\u2018\u2019\u00B4\u5206", '\''},
        {u"\u2033\u201C\u201D\u79D2", '"'},
    };
    if (code >= FULL_WIDTH_FIRST && code <= FULL_WIDTH_LAST) {
        return (char)(code - FULL_WIDTH_FIRST + '!');
    }
    if (code >= ' ' && code <= '~') {
        return (char)code;
    }
    for (size_t row = 0; row < COUNT_OF(LOOKALIKES); row++) {
        for (const uint_least16_t *sign = LOOKALIKES[row].signs; *sign; sign++) {
            if (*sign == code) {
                return LOOKALIKES[row].ascii;
            }
        }
    }
    return 0;
}

bool angle_to_ascii(struct slice text, struct ascii_text *plain) {
    for (plain->size = 0; text.size > 0; plain->size++) {
        int32_t code;
        ssize_t size = utf8proc_iterate((const uint8_t *)text.data, (ssize_t)text.size, &code);
        if (size <= 0 || plain->size == ANGLE_MAX_BYTES - 1 || !ascii_for(code)) {
            return false;
        }
        plain->text[plain->size] = ascii_for(code);
        text = slice_after(text, (size_t)size);
    }
    return true;
}

static bool take(struct slice *rest, const char *mark) {
    bool found = slice_starts_with(*rest, slice_of(mark));
    if (found) {
        *rest = slice_trim(slice_after(*rest, strlen(mark)));
    }
    return found;
}

/* Not O, which is east in German and west in Spanish. */
static char hemisphere_of(char letter) {
    return (char)(strchr("NSEWnsew", letter) ? toupper(letter) : 0);
}

static char take_hemisphere(struct slice *text) {
    if (text->size < 2) {
        return 0;
    }
    char first = hemisphere_of(text->data[0]);
    char last = hemisphere_of(text->data[text->size - 1]);
    if (first || last) {
        *text = slice_trim(first ? slice_after(*text, 1) : slice_head(*text, text->size - 1));
    }
    return (char)(first ? first : last);
}

static struct slice take_number(struct slice *rest) {
    size_t size = 0;
    while (size < rest->size && (byte_is_digit(rest->data[size]) || rest->data[size] == '.')) {
        size++;
    }
    struct slice number = slice_head(*rest, size);
    *rest = slice_trim(slice_after(*rest, size));
    return number;
}

/* Takes the mark after a number. Returns 0 for degrees, 1 for minutes, 2 for seconds, or -1. */
static int take_unit(struct slice *rest, int expected) {
    if (take(rest, "\"") || take(rest, "''")) {
        return 2;
    }
    if (take(rest, "'")) {
        return 1;
    }
    if (take(rest, "*") || take(rest, "deg") || take(rest, "d")) {
        return 0;
    }
    return take(rest, ":") ? expected : -1;
}

static bool parse_sexagesimal(struct slice text, bool has_hemisphere, double *degrees) {
    static const double PARTS_PER_DEGREE[] = {1, 60, 3600};
    bool is_marked = has_hemisphere;
    int unit = 0;
    for (*degrees = 0; text.size > 0; unit++) {
        struct slice number = take_number(&text);
        int marked_unit = take_unit(&text, unit);
        double value;
        if (unit > 2 || (marked_unit >= 0 && marked_unit != unit) ||
            !number_parse(number, &value) || (unit > 0 && value > 60) ||
            (text.size > 0 && slice_contains(number, SLICE(".")))) {
            return false;
        }
        is_marked |= marked_unit >= 0;
        *degrees += value / PARTS_PER_DEGREE[unit];
    }
    /* Two bare numbers could as well be a pair of coordinates. */
    return unit == 3 || (unit > 0 && is_marked);
}

bool angle_parse(struct slice text, struct angle *angle) {
    struct ascii_text plain;
    if (!angle_to_ascii(text, &plain)) {
        return false;
    }
    for (size_t at = 0; at < plain.size; at++) {
        plain.text[at] = (char)(plain.text[at] == ',' ? '.' : plain.text[at]);
    }
    text = slice_trim((struct slice){plain.text, plain.size});
    take(&text, "'"); /* which keeps a spreadsheet from reading -33.9 as a formula */
    angle->hemisphere = take_hemisphere(&text);
    bool has_minus = take(&text, "-");
    bool has_plus = false;
    if (!has_minus) {
        has_plus = take(&text, "+");
    }
    bool is_negative = angle->hemisphere ? strchr("SW", angle->hemisphere) != NULL : has_minus;
    if ((is_negative ? has_plus : has_minus) || text.size == 0 || strchr("+-", text.data[0])) {
        return false;
    }
    const char *sign = is_negative ? "-" : "";
    char *decimal = angle->decimal.text;
    double degrees;
    int size = -1;
    if (number_parse(text, &degrees)) {
        size = snprintf(decimal, ANGLE_MAX_BYTES, "%s%.*s", sign, (int)text.size, text.data);
    } else if (parse_sexagesimal(text, angle->hemisphere, &degrees)) {
        size = snprintf(decimal, ANGLE_MAX_BYTES, "%s%.12g", sign, degrees);
    }
    angle->decimal.size = (size_t)size;
    return size > 0 && size < ANGLE_MAX_BYTES;
}
