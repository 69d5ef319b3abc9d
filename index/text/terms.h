/* The terms of a point (term.h): its folded words, the pairs of neighbouring characters in a script
 * without spaces, and the values of its fields. */
#pragma once

#include "index/text/fields.h"
#include "index/text/term.h"

/* A list of terms. A zeroed struct is empty. */
struct terms {
    struct term {
        const char *bytes;
        uint32_t size;
        uint32_t sort_key; /* the first four bytes, which decide most comparisons */
    } * items;
    size_t count;
    size_t capacity;
    /* Set it to get the terms of stored format 1. It outlasts terms_free. */
    bool is_format_1;
    struct buffer arena;     /* the bytes of the terms */
    struct fields_walk walk; /* room for terms_of_properties */
    struct buffer text;
};

static inline struct slice term_slice(const struct term *term) {
    return (struct slice){term->bytes, term->size};
}

void terms_free(struct terms *terms);

/* Replaces the list with the terms of a point, sorted and without repeats. */
void terms_of_properties(struct terms *terms, struct slice properties, struct slice indexed_fields);
