/* Terms: the keys under which a point is posted. A term is a folded word, two neighbouring
 * characters of a script without spaces, or a field with one of its values. No term holds the
 * bytes 0 or 1, which the store uses to end one.
 *
 * A whole number is both a value and a word. Its term starts with its digits and goes on with the
 * field, so that one posting serves both: the word is the range of such terms. */
#pragma once

#include "index/text/fields.h"

enum {
    TERM_WORD_MAX_BYTES = 64, /* a longer word is cut */
    TERM_MAX_BYTES = 96,      /* a longer field and value end in a hash */
};

/* A list of terms. A zeroed struct is empty; lower `count` to drop terms from its end. A term's
 * bytes last until the list is next added to. */
struct terms {
    struct term {
        const char *bytes;
        uint32_t size;
        uint32_t sort_key; /* the first four bytes, which decide most comparisons */
    } * items;
    size_t count;
    size_t capacity;
    /* Set it to get the terms of stored format 1, which has one spelling of a word and no number
     * among its words. It outlasts terms_free. */
    bool is_format_1;
    struct buffer arena;     /* the bytes of the terms */
    struct fields_walk walk; /* room for terms_of_properties */
    struct buffer text;
};

static inline struct slice term_slice(const struct term *term) {
    return (struct slice){term->bytes, term->size};
}

void terms_free(struct terms *terms);

/* `term` has at most TERM_MAX_BYTES. */
void terms_add(struct terms *terms, struct slice term);

/* `value` is a string's escaped text, a number's plain spelling, true, false or null. Returns
 * whether the term holds the field and value in full. */
bool terms_add_value(struct terms *terms, struct slice field, struct slice value);

/* Replaces the list with the terms of a point, sorted and without repeats. */
void terms_of_properties(struct terms *terms, struct slice properties, struct slice indexed_fields);

/* Whether more than one term can stand for the folded word, because it is a whole number. */
bool term_word_is_number(struct slice word);

/* Whether the term is the word, or that number in some field. Such terms are adjacent in order. */
bool term_stands_for(struct slice term, struct slice word);

/* The term at the start of a run without spaces: two characters, or the last one. */
struct slice term_of_run(struct slice run);
