#include "index/text/terms.h"

#include <assert.h>
#include <stdlib.h>

#include "base/endian.h"
#include "base/json_view.h"
#include "base/memory.h"
#include "index/text/decimal.h"
#include "index/text/fold.h"

enum {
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

/* Repeats are dropped whenever the arena is full, so that memory follows the distinct terms of a
 * point, not its size. */
static inline void add_term(struct terms *terms, struct slice term) {
    assert(term.size <= TERM_MAX_BYTES);
    if (arena_is_full(terms)) {
        sort_and_drop_repeats(terms);
        renew_arena(terms);
    }
    if (terms->count == terms->capacity) {
        terms->items =
            memory_grow(terms->items, &terms->capacity, terms->count + 1, sizeof *terms->items);
    }
    char *start = terms->arena.data + terms->arena.size;
    be32_write(start, 0); /* pads the sort key of a short term */
    buffer_end_at(&terms->arena, slice_copy(start, term));
    terms->items[terms->count++] = (struct term){start, (uint32_t)term.size, be32_read(start)};
}

static void add_word(struct terms *terms, struct slice word, struct slice field) {
    struct term_text text;
    add_term(terms, terms->is_format_1 ? slice_head(word, TERM_WORD_MAX_BYTES)
                                       : term_of_word(&text, word, field));
}

/* Returns what fold_append does. */
static unsigned add_spelling(struct terms *terms, struct slice field, struct slice text,
                             unsigned options) {
    terms->text.size = 0;
    unsigned variations = fold_append(&terms->text, text, options);
    for (struct slice words = buffer_slice(&terms->text); words.size > 0;) {
        struct slice word = slice_cut(&words, ' ');
        if (!fold_is_unspaced(word)) {
            add_word(terms, word, field);
            continue;
        }
        for (; word.size > 0; word = slice_after(word, fold_character_size(word))) {
            add_word(terms, term_of_run(word), field);
        }
    }
    return variations;
}

static void add_value(struct terms *terms, enum term_kind kind, struct slice field,
                      struct slice value) {
    struct term_text text;
    term_of_field(&text, kind, field);
    term_append_value(&text, value);
    add_term(terms, term_text_slice(&text));
}

/* Returns whether `scalar` is a number, as a comparison reads it. */
static bool add_number(struct terms *terms, struct slice field, struct slice scalar,
                       bool is_in_string) {
    if (!decimal_is_plain_natural(scalar)) {
        terms->text.size = 0;
        if (!decimal_append_unpadded(&terms->text, scalar)) {
            return false;
        }
        scalar = buffer_slice(&terms->text);
    }
    struct term_text text;
    term_of_field(&text, TERM_NUMBER, field);
    term_append_number(&text, scalar, is_in_string);
    add_term(terms, term_text_slice(&text));
    return true;
}

static void add_string(struct terms *terms, struct slice field, struct slice value) {
    struct slice text = fields_unescape(&terms->walk, value);
    unsigned possible = add_spelling(terms, field, text, 0);
    for (unsigned variation = fold_next_variation(possible, 0); variation != 0;
         variation = fold_next_variation(possible, variation)) {
        add_spelling(terms, field, text, variation);
    }
    add_value(terms, TERM_STRING, field, json_view_inside(value));
    add_number(terms, field, json_view_inside(value), true);
}

static void add_as_format_1(struct terms *terms, struct slice field, struct slice value) {
    struct term_text text;
    terms->text.size = 0;
    if (json_view_is_string(value)) {
        add_spelling(terms, field, fields_unescape(&terms->walk, value), FOLD_AS_FORMAT_1);
        value = json_view_inside(value);
    } else if (decimal_append_plain(&terms->text, value)) {
        value = buffer_slice(&terms->text);
    }
    add_term(terms, term_of_format_1(&text, field, value));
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
    if (terms->is_format_1) {
        add_as_format_1(terms, field, value);
    } else if (json_view_is_string(value)) {
        add_string(terms, field, value);
    } else if (!add_number(terms, field, value, false)) {
        add_value(terms, TERM_LITERAL, field, value);
    }
    return true;
}

/* Whether the term is a value of the same kind and field as the one before it. */
static bool repeats_field(const struct term *term) {
    if (term->sort_key >> 16 != term[-1].sort_key >> 16) {
        return false;
    }
    size_t head_size = term_field(term_slice(term)).size + 2;
    return slice_starts_with(term_slice(term - 1), slice_head(term_slice(term), head_size));
}

/* The terms are sorted, and are so again afterwards. Adding one may sort them, which leaves those
 * of values in place, since they come before TERM_REPEAT. */
static void add_repeats(struct terms *terms) {
    bool has_added = false;
    for (size_t at = 1; at < terms->count && (uint8_t)terms->items[at].bytes[0] <= TERM_LITERAL;
         at++) {
        if (repeats_field(&terms->items[at]) && (at < 2 || !repeats_field(&terms->items[at - 1]))) {
            struct slice value = term_slice(&terms->items[at]);
            struct term_text text;
            term_text_set(&text, slice_head(value, term_field(value).size + 2));
            text.bytes[0] = TERM_REPEAT;
            add_term(terms, term_text_slice(&text));
            has_added = true;
        }
    }
    if (has_added) {
        sort_and_drop_repeats(terms);
    }
}

void terms_of_properties(struct terms *terms, struct slice properties,
                         struct slice indexed_fields) {
    if (terms->arena.capacity > KEPT_BYTES || terms->text.capacity > KEPT_BYTES) {
        terms_free(terms);
    }
    terms->count = 0;
    terms->arena.size = 0;
    if (!json_view_is_object(properties)) {
        return;
    }
    fields_visit(&terms->walk, properties, add_field,
                 &(struct term_collector){terms, indexed_fields});
    sort_and_drop_repeats(terms);
    add_repeats(terms);
}
