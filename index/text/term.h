/* Terms: the keys under which a point is posted. docs/format.md has their bytes. No term holds the
 * bytes 0 or 1, which the store uses to end one.
 *
 * Terms are spelled so that whatever a filter asks for is a range of them. A family is the strings
 * of one field, or its numbers, or its literals, or all words; within it terms sort as their values
 * do. A word is followed by its field, so both a prefix and a word in any field are one range. */
#pragma once

#include <stdint.h>

#include "base/slice.h"

enum {
    TERM_WORD_MAX_BYTES = 64,   /* a longer word is cut */
    TERM_FIELD_MAX_BYTES = 60,  /* from this size on, the field of a value ends in a hash */
    TERM_FIELD_SURE_BYTES = 44, /* so many come before that hash */
    TERM_ORDERED_BYTES = 80,    /* only so many bytes of a term are sure to be in order */
    TERM_MAX_BYTES = 96,        /* from this size on, a value ends in a hash */
    TERM_BOUND_MAX_BYTES = TERM_MAX_BYTES + 1,
    TERM_SEPARATOR = 2, /* the least byte of a term; compact JSON escapes it */
};

/* The first byte of a term that is no word. Words start with '0' or above. */
enum term_kind {
    TERM_LACK = '!', /* the point has no value in the field; only for tracked fields */
    TERM_STRING = '"',
    TERM_NUMBER = '#',
    TERM_LITERAL = '%', /* true, false, null, and numbers with too large an exponent */
    TERM_TRACKED = '&', /* it has no postings, and says that the field's TERM_LACK is kept */
    TERM_REPEAT = '*',  /* the point has several values of one kind in the field */
};

/* Above all terms. */
#define TERM_END SLICE("\xFE")

/* A term, or a bound between terms. */
struct term_text {
    size_t size;
    char bytes[TERM_BOUND_MAX_BYTES];
};

/* The terms from `low` up to, but without, `high`. */
struct term_range {
    struct slice low;
    struct slice high;
};

static inline struct slice term_text_slice(const struct term_text *text) {
    return (struct slice){text->bytes, text->size};
}

/* Appends as much as fits. */
static inline void term_text_append(struct term_text *text, struct slice part) {
    part = slice_head(part, TERM_BOUND_MAX_BYTES - text->size);
    slice_copy(text->bytes + text->size, part);
    text->size += part.size;
}

/* A function that takes `text` and returns a slice fills the one, and gives a view of it. */
static inline struct slice term_text_set(struct term_text *text, struct slice bytes) {
    text->size = 0;
    term_text_append(text, bytes);
    return term_text_slice(text);
}

/* The least bound above the term. */
static inline struct slice term_successor(struct term_text *text, struct slice term) {
    term_text_set(text, term);
    term_text_append(text, SLICE("\x02"));
    return term_text_slice(text);
}

/* Whether the range ends at the successor of its start. */
static inline bool term_range_is_one_term(struct term_range terms) {
    return terms.high.size == terms.low.size + 1 &&
           terms.high.data[terms.low.size] == TERM_SEPARATOR &&
           slice_starts_with(terms.high, terms.low);
}

/* The least bound above all terms that start with `prefix`. */
static inline struct slice term_prefix_end(struct term_text *text, struct slice prefix) {
    term_text_set(text, prefix);
    term_text_append(text, SLICE("\xFF"));
    return term_text_slice(text);
}

/* What all the field's terms of that kind start with. For a kind without values it is the term. */
struct slice term_of_field(struct term_text *text, enum term_kind kind, struct slice field);

/* The field is cut where the term has TERM_MAX_BYTES. */
struct slice term_of_word(struct term_text *text, struct slice word, struct slice field);

/* These two go on from term_of_field, and return whether the term holds the value in full. The
 * first takes a string's escaped text or a literal, the second a plain spelling (decimal.h). A
 * number in a string comes right after that number: it is its term_successor. */
bool term_append_value(struct term_text *text, struct slice value);
bool term_append_number(struct term_text *text, struct slice plain, bool is_in_string);

/* The start of a number's term that gives its field, its sign and its power of ten. */
struct slice term_magnitude(struct slice term);

/* The bounds of the numbers of that magnitude whose digits start with `digits`. False if they are
 * too small to have so many before the point. */
bool term_range_of_digits(struct slice magnitude, struct slice digits, struct term_text *low,
                          struct term_text *high);

static inline bool term_is_word(struct slice term) {
    return term.size > 0 && (uint8_t)term.data[0] >= '0';
}

/* As much of the field's name as the term holds. */
struct slice term_field(struct slice term);

/* The bounds of the term's family, in the room given. */
struct term_range term_family(struct slice term, struct term_text *end);

/* The term at the start of a run without spaces: two characters, or the last one. */
struct slice term_of_run(struct slice run);

/* The term of a value in stored format 1. */
struct slice term_of_format_1(struct term_text *text, struct slice field, struct slice value);
