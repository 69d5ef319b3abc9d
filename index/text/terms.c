#include "index/text/terms.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/endian.h"
#include "base/hash.h"
#include "base/json_view.h"
#include "base/memory.h"
#include "index/text/decimal.h"
#include "index/text/fold.h"

/* Neither can be part of a word, and compact JSON escapes the second. */
#define VALUE_MARK "="
#define SEPARATOR "\x02"

enum {
    HASH_DIGITS = 16,
    FEW_TERMS = 32,
    ARENA_MIN_BYTES = 4096,
    KEPT_BYTES = 64 * 1024, /* what a large point took beyond this is freed at the next one */
};

void terms_free(struct terms *terms) {
    free(terms->items);
    buffer_free(&terms->arena);
    fields_walk_free(&terms->walk);
    buffer_free(&terms->text);
    *terms = (struct terms){.is_format_1 = terms->is_format_1};
}

static inline bool arena_is_full(const struct terms *terms) {
    return terms->arena.capacity - terms->arena.size < TERM_MAX_BYTES;
}

/* Moves the terms to a new arena, which leaves behind the bytes of those that were dropped. */
static void renew_arena(struct terms *terms) {
    size_t live_bytes = 0;
    for (size_t at = 0; at < terms->count; at++) {
        live_bytes += terms->items[at].size;
    }
    struct buffer arena = {0};
    char *target = buffer_reserve(&arena, live_bytes + live_bytes / 2 + ARENA_MIN_BYTES);
    for (size_t at = 0; at < terms->count; at++) {
        struct term *term = &terms->items[at];
        target = slice_copy(target, term_slice(term));
        term->bytes = target - term->size;
    }
    buffer_end_at(&arena, target);
    buffer_free(&terms->arena);
    terms->arena = arena;
}

/* Returns room for TERM_MAX_BYTES, to be filled and passed to end_term. */
static inline char *begin_term(struct terms *terms) {
    if (terms->count == terms->capacity) {
        terms->items =
            memory_grow(terms->items, &terms->capacity, terms->count + 1, sizeof *terms->items);
    }
    if (arena_is_full(terms)) {
        renew_arena(terms);
    }
    char *start = terms->arena.data + terms->arena.size;
    be32_write(start, 0); /* pads the sort key of a short term */
    return start;
}

static inline void end_term(struct terms *terms, const char *start, const char *end) {
    terms->items[terms->count++] = (struct term){start, (uint32_t)(end - start), be32_read(start)};
    buffer_end_at(&terms->arena, end);
}

/* Appends as much as fits to the term from `start` to `end`, and returns its new end. */
static inline char *extend(const char *start, char *end, struct slice part) {
    return slice_copy(end, slice_head(part, TERM_MAX_BYTES - (size_t)(end - start)));
}

void terms_add(struct terms *terms, struct slice term) {
    assert(term.size <= TERM_MAX_BYTES);
    char *start = begin_term(terms);
    end_term(terms, start, slice_copy(start, term));
}

/* Long values, such as URLs, often differ only at the end. */
static void end_in_hash(char *term, struct slice value) {
    char digits[HASH_DIGITS + 1];
    snprintf(digits, sizeof digits, "%016" PRIx64, hash_bytes(HASH_START, value));
    memcpy(term + TERM_MAX_BYTES - HASH_DIGITS, digits, HASH_DIGITS);
}

bool term_word_is_number(struct slice word) {
    return word.size < TERM_WORD_MAX_BYTES && decimal_integer_digits(word).size > 0;
}

bool term_stands_for(struct slice term, struct slice word) {
    return slice_starts_with(term, word) &&
           (term.size == word.size || term.data[word.size] == SEPARATOR[0]);
}

/* The digits that the value's term starts with, or none if it starts with the field. */
static inline struct slice leading_digits(const struct terms *terms, struct slice value) {
    struct slice digits = decimal_integer_digits(value);
    return terms->is_format_1 || digits.size >= TERM_WORD_MAX_BYTES ? (struct slice){0} : digits;
}

bool terms_add_value(struct terms *terms, struct slice field, struct slice value) {
    struct slice digits = leading_digits(terms, value);
    char *start = begin_term(terms);
    char *end;
    if (digits.size > 0) {
        end = extend(start, slice_copy(start, digits), SLICE(SEPARATOR));
        end = extend(start, end, field);
        end = extend(start, end, digits.size < value.size ? SLICE(SEPARATOR "-") : SLICE(""));
    } else {
        end = extend(start, start, SLICE(VALUE_MARK));
        end = extend(start, end, field);
        end = extend(start, end, SLICE(SEPARATOR));
        end = extend(start, end, value);
    }
    bool is_whole = end < start + TERM_MAX_BYTES;
    if (!is_whole) {
        end_in_hash(start, value);
    }
    end_term(terms, start, end);
    return is_whole;
}

struct slice term_of_run(struct slice run) {
    size_t size = fold_character_size(run);
    return slice_head(run,
                      size < run.size ? size + fold_character_size(slice_after(run, size)) : size);
}

static inline int compare_terms(const void *left, const void *right) {
    const struct term *a = left;
    const struct term *b = right;
    if (a->sort_key != b->sort_key) {
        return a->sort_key < b->sort_key ? -1 : 1;
    }
    return slice_compare(term_slice(a), term_slice(b));
}

static void sort_by_insertion(struct term *items, size_t count) {
    for (size_t next = 1; next < count; next++) {
        struct term term = items[next];
        size_t at = next;
        for (; at > 0 && compare_terms(&items[at - 1], &term) > 0; at--) {
            items[at] = items[at - 1];
        }
        items[at] = term;
    }
}

static void sort_and_drop_repeats(struct terms *terms) {
    if (terms->count < 2) {
        return;
    }
    if (terms->count <= FEW_TERMS) {
        sort_by_insertion(terms->items, terms->count);
    } else {
        qsort(terms->items, terms->count, sizeof *terms->items, compare_terms);
    }
    size_t kept = 1;
    for (size_t at = 1; at < terms->count; at++) {
        if (compare_terms(&terms->items[at], &terms->items[kept - 1]) != 0) {
            terms->items[kept++] = terms->items[at];
        }
    }
    terms->count = kept;
}

/* Called before each term of a point, so that memory follows its distinct terms, not its size. */
static inline void drop_repeats_if_full(struct terms *terms) {
    if (arena_is_full(terms)) {
        sort_and_drop_repeats(terms);
    }
}

static void add_word(struct terms *terms, struct slice word) {
    if (!fold_is_unspaced(word)) {
        drop_repeats_if_full(terms);
        terms_add(terms, slice_head(word, TERM_WORD_MAX_BYTES));
        return;
    }
    for (; word.size > 0; word = slice_after(word, fold_character_size(word))) {
        drop_repeats_if_full(terms);
        terms_add(terms, term_of_run(word));
    }
}

/* Returns what fold_append does. */
static unsigned add_spelling(struct terms *terms, struct slice text, unsigned options) {
    terms->text.size = 0;
    unsigned variations = fold_append(&terms->text, text, options);
    for (struct slice words = buffer_slice(&terms->text); words.size > 0;) {
        add_word(terms, slice_cut(&words, ' '));
    }
    return variations;
}

static void add_words(struct terms *terms, struct slice text) {
    if (terms->is_format_1) {
        add_spelling(terms, text, FOLD_AS_FORMAT_1);
        return;
    }
    unsigned possible = add_spelling(terms, text, 0);
    for (unsigned variation = fold_next_variation(possible, 0); variation != 0;
         variation = fold_next_variation(possible, variation)) {
        add_spelling(terms, text, variation);
    }
}

/* Of a number; any other scalar stays as it is. */
static struct slice plain_spelling(struct terms *terms, struct slice scalar) {
    if (decimal_is_plain_natural(scalar)) {
        return scalar;
    }
    terms->text.size = 0;
    if (!decimal_append_plain(&terms->text, scalar)) {
        return scalar;
    }
    return buffer_slice(&terms->text);
}

/* A whole number too long to start its value's term is posted as a word beside it. */
static void add_long_number(struct terms *terms, struct slice number) {
    struct slice digits = decimal_integer_digits(number);
    if (digits.size >= TERM_WORD_MAX_BYTES) {
        add_word(terms, digits);
    }
}

struct term_collector {
    struct terms *terms;
    struct slice indexed_fields;
};

static bool add_field(void *context, struct slice field, struct slice value) {
    const struct term_collector *collector = context;
    struct terms *terms = collector->terms;
    if (!fields_include(collector->indexed_fields, field)) {
        return true;
    }
    if (json_view_is_string(value)) {
        if (leading_digits(terms, json_view_inside(value)).size == 0) {
            add_words(terms, fields_unescape(&terms->walk, value));
        }
        value = json_view_inside(value);
    } else {
        value = plain_spelling(terms, value);
        if (value.size >= TERM_WORD_MAX_BYTES && !terms->is_format_1) {
            add_long_number(terms, value);
        }
    }
    drop_repeats_if_full(terms);
    terms_add_value(terms, field, value);
    return true;
}

void terms_of_properties(struct terms *terms, struct slice properties,
                         struct slice indexed_fields) {
    if (terms->arena.capacity > KEPT_BYTES || terms->text.capacity > KEPT_BYTES) {
        terms_free(terms);
    }
    terms->count = 0;
    terms->arena.size = 0;
    fields_visit(&terms->walk, properties, add_field,
                 &(struct term_collector){terms, indexed_fields});
    sort_and_drop_repeats(terms);
}
