#include "index/text/terms.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/hash.h"
#include "base/json_view.h"
#include "base/memory.h"
#include "index/text/decimal.h"
#include "index/text/fold.h"

/* Neither can be part of a word, and compact JSON escapes the second. */
#define VALUE_MARK "="
#define FIELD_END "\x02"

enum { HASH_DIGITS = 16 };

void terms_free(struct terms *terms) {
    free(terms->items);
    fields_walk_free(&terms->walk);
    buffer_free(&terms->text);
    *terms = (struct terms){0};
}

static struct term *add_empty(struct terms *terms) {
    terms->items =
        memory_grow(terms->items, &terms->capacity, terms->count + 1, sizeof *terms->items);
    struct term *term = &terms->items[terms->count++];
    term->size = 0;
    return term;
}

/* Appends as much as fits. */
static void extend(struct term *term, struct slice part) {
    part = slice_head(part, TERM_MAX_BYTES - term->size);
    memcpy(term->bytes + term->size, slice_text(part), part.size);
    term->size = (uint8_t)(term->size + part.size);
}

void terms_add(struct terms *terms, struct slice term) {
    assert(term.size <= TERM_MAX_BYTES);
    extend(add_empty(terms), term);
}

bool terms_add_value(struct terms *terms, struct slice field, struct slice value) {
    struct term *term = add_empty(terms);
    extend(term, SLICE(VALUE_MARK));
    extend(term, field);
    extend(term, SLICE(FIELD_END));
    extend(term, value);
    if (term->size < TERM_MAX_BYTES) {
        return true;
    }
    /* Long values, such as URLs, often differ only at the end. */
    char digits[HASH_DIGITS + 1];
    snprintf(digits, sizeof digits, "%016" PRIx64, hash_bytes(HASH_START, value));
    memcpy(term->bytes + TERM_MAX_BYTES - HASH_DIGITS, digits, HASH_DIGITS);
    return false;
}

struct slice term_of_run(struct slice run) {
    size_t size = fold_character_size(run);
    return slice_head(run,
                      size < run.size ? size + fold_character_size(slice_after(run, size)) : size);
}

static void add_word(struct terms *terms, struct slice word) {
    if (!fold_is_unspaced(word)) {
        terms_add(terms, slice_head(word, TERM_WORD_MAX_BYTES));
        return;
    }
    for (; word.size > 0; word = slice_after(word, fold_character_size(word))) {
        terms_add(terms, term_of_run(word));
    }
}

static void add_field(void *context, struct slice field, struct slice value) {
    struct terms *terms = context;
    terms->text.size = 0;
    if (json_view_is_string(value)) {
        value = json_view_inside(value);
    } else if (decimal_append_plain(&terms->text, value)) {
        value = buffer_slice(&terms->text);
    }
    terms_add_value(terms, field, value);
}

static int compare_terms(const void *a, const void *b) {
    return slice_compare(term_slice(a), term_slice(b));
}

static void sort_and_drop_repeats(struct terms *terms) {
    qsort(terms->items, terms->count, sizeof *terms->items, compare_terms);
    size_t kept = 1;
    for (size_t at = 1; at < terms->count; at++) {
        if (compare_terms(&terms->items[at], &terms->items[kept - 1]) != 0) {
            terms->items[kept++] = terms->items[at];
        }
    }
    terms->count = kept;
}

void terms_of_properties(struct terms *terms, struct slice properties,
                         struct slice indexed_fields) {
    terms->count = 0;
    if (properties.size == 0) {
        return;
    }
    fields_visit(&terms->walk, properties, indexed_fields, add_field, terms);
    terms->text.size = 0;
    fields_append_words(&terms->walk, properties, indexed_fields, &terms->text);
    for (struct slice words = buffer_slice(&terms->text); words.size > 0;) {
        add_word(terms, slice_cut(&words, ' '));
    }
    if (terms->count > 1) {
        sort_and_drop_repeats(terms);
    }
}
