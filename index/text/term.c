#include "index/text/term.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/hash.h"
#include "index/text/fold.h"

#define SEPARATOR SLICE("\x02")

enum { HASH_DIGITS = TERM_MAX_BYTES - TERM_ORDERED_BYTES };
_Static_assert(TERM_FIELD_SURE_BYTES + HASH_DIGITS == TERM_FIELD_MAX_BYTES, "a hash ends a field");

/* A number is 0.d × 10^e, with digits d that neither start nor end in 0. Its term has a lead byte
 * for the sign and e, and then d. An unusual e follows the lead byte in decimal. All of a negative
 * number is mirrored, so that the larger magnitude sorts first. */
enum {
    LEAD_ZERO = 0x80,
    LEAD_TINY = 0x81,
    LEAD_OF_POWER_0 = 0xB0,
    LEAD_HUGE = 0xFD,
    POWER_DIGITS = 8,
    POWER_BIAS = 50000000,
};

/* Above the digits, so that -0.12 sorts after -0.123. */
#define NEGATIVE_END SLICE(":")

static void append_byte(struct term_text *text, int byte) {
    term_text_append(text, (struct slice){&(char){(char)byte}, 1});
}

/* Long names and values, such as URLs, often differ only at the end. */
static void end_in_hash(struct term_text *text, size_t size, struct slice whole) {
    char digits[HASH_DIGITS + 1];
    snprintf(digits, sizeof digits, "%016" PRIx64, hash_bytes(HASH_START, whole));
    memcpy(text->bytes + size - HASH_DIGITS, digits, HASH_DIGITS);
    text->size = size;
}

static bool end_value(struct term_text *text, struct slice value) {
    if (text->size < TERM_MAX_BYTES) {
        return true;
    }
    end_in_hash(text, TERM_MAX_BYTES, value);
    return false;
}

struct slice term_of_field(struct term_text *text, enum term_kind kind, struct slice field) {
    text->bytes[0] = (char)kind;
    text->size = 1;
    term_text_append(text, field);
    if (field.size >= TERM_FIELD_MAX_BYTES) {
        end_in_hash(text, 1 + TERM_FIELD_MAX_BYTES, field);
    }
    text->bytes[text->size++] = TERM_SEPARATOR;
    return term_text_slice(text);
}

struct slice term_of_word(struct term_text *text, struct slice word, struct slice field) {
    term_successor(text, slice_head(word, TERM_WORD_MAX_BYTES));
    term_text_append(text, slice_head(field, TERM_MAX_BYTES - text->size));
    return term_text_slice(text);
}

bool term_append_value(struct term_text *text, struct slice value) {
    term_text_append(text, value);
    return end_value(text, value);
}

static void append_digits(struct term_text *text, struct slice digits, bool is_negative) {
    for (size_t at = 0; at < digits.size && text->size < TERM_BOUND_MAX_BYTES; at++) {
        char digit = digits.data[at];
        if (digit != '.') {
            text->bytes[text->size++] = (char)(is_negative ? '0' + '9' - digit : digit);
        }
    }
}

static void append_power(struct term_text *text, long power, bool is_negative) {
    long lead = LEAD_OF_POWER_0 + power;
    lead = lead < LEAD_TINY ? LEAD_TINY : lead > LEAD_HUGE ? LEAD_HUGE : lead;
    append_byte(text, (int)(is_negative ? 2L * LEAD_ZERO - lead : lead));
    if (lead == LEAD_TINY || lead == LEAD_HUGE) {
        char digits[24];
        snprintf(digits, sizeof digits, "%0*ld", POWER_DIGITS, POWER_BIAS + power);
        append_digits(text, (struct slice){digits, POWER_DIGITS}, is_negative);
    }
}

static struct slice without_last_zeros(struct slice digits) {
    while (digits.size > 0 && digits.data[digits.size - 1] == '0') {
        digits.size--;
    }
    return digits;
}

static void append_nonzero(struct term_text *text, struct slice plain) {
    bool is_negative = plain.data[0] == '-';
    struct slice digits = slice_after(plain, is_negative);
    struct slice rest = digits;
    long power = (long)slice_take_digits(&rest).size;
    for (; digits.data[0] == '0' || digits.data[0] == '.'; digits = slice_after(digits, 1)) {
        power -= digits.data[0] == '0';
    }
    append_power(text, power, is_negative);
    append_digits(text, without_last_zeros(digits), is_negative);
    if (is_negative) {
        term_text_append(text, NEGATIVE_END);
    }
}

bool term_append_number(struct term_text *text, struct slice plain, bool is_in_string) {
    if (plain.size == 1 && plain.data[0] == '0') {
        append_byte(text, LEAD_ZERO);
    } else {
        append_nonzero(text, plain);
    }
    if (is_in_string) {
        term_text_append(text, SEPARATOR);
    }
    return end_value(text, plain);
}

/* The size of what precedes the value or the field: up to and with the first separator. */
static size_t head_size(struct slice term) {
    const char *separator = memchr(slice_text(term), TERM_SEPARATOR, term.size);
    return separator ? (size_t)(separator + 1 - term.data) : term.size;
}

static int lead_of(struct slice term) {
    size_t at = head_size(term);
    return at < term.size ? (uint8_t)term.data[at] : LEAD_ZERO;
}

struct slice term_magnitude(struct slice term) {
    int lead = lead_of(term);
    lead = lead < LEAD_ZERO ? 2 * LEAD_ZERO - lead : lead;
    bool has_power = lead == LEAD_TINY || lead == LEAD_HUGE;
    return slice_head(term, head_size(term) + 1 + (has_power ? POWER_DIGITS : 0));
}

bool term_range_of_digits(struct slice magnitude, struct slice digits, struct term_text *low,
                          struct term_text *high) {
    int lead = lead_of(magnitude);
    bool is_negative = lead < LEAD_ZERO;
    lead = is_negative ? 2 * LEAD_ZERO - lead : lead;
    if (lead < LEAD_HUGE && lead - LEAD_OF_POWER_0 < (long)digits.size) {
        return false;
    }
    term_text_set(low, magnitude);
    term_text_set(high, magnitude);
    append_digits(low, is_negative ? digits : without_last_zeros(digits), is_negative);
    append_digits(high, is_negative ? without_last_zeros(digits) : digits, is_negative);
    low->size = low->size < TERM_ORDERED_BYTES ? low->size : TERM_ORDERED_BYTES;
    high->size = high->size < TERM_ORDERED_BYTES ? high->size : TERM_ORDERED_BYTES;
    append_byte(high, 0xFF);
    return true;
}

struct slice term_field(struct slice term) {
    size_t size = head_size(term);
    if (term_is_word(term)) {
        return slice_after(term, size);
    }
    return size < 2 ? (struct slice){0} : (struct slice){term.data + 1, size - 2};
}

struct term_range term_family(struct slice term, struct term_text *end) {
    if (term_is_word(term)) {
        return (struct term_range){SLICE("0"), TERM_END};
    }
    struct slice start = slice_head(term, head_size(term));
    return (struct term_range){start, term_prefix_end(end, start)};
}

struct slice term_of_run(struct slice run) {
    size_t size = fold_character_size(run);
    return slice_head(run,
                      size < run.size ? size + fold_character_size(slice_after(run, size)) : size);
}

struct slice term_of_format_1(struct term_text *text, struct slice field, struct slice value) {
    term_text_set(text, SLICE("="));
    term_text_append(text, field);
    term_text_append(text, SEPARATOR);
    term_append_value(text, value);
    return term_text_slice(text);
}
