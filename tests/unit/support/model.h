/* Random points, kept both in a real store and in a plain array that says what the store must
 * hold. Their properties come from small lists, so that the array needs no JSON and no folding. */
#pragma once

#include "tests/unit/support/rng.h"
#include "tests/unit/support/sandbox.h"

struct model_word {
    const char *written;
    const char *folded; /* every word that it can be found by, with spaces between */
};

/* Earlier words are more common. The last is a stem, which takes a number at its end. */
enum { WORD_COUNT = 17, NUMBERED_WORD = WORD_COUNT - 1, WORD_NUMBERS = 150, KIND_COUNT = 4 };
extern const struct model_word WORDS[WORD_COUNT];
extern const char *const KINDS[KIND_COUNT];

struct model_point {
    char id[12];
    bool is_stored;
    struct point point;
    int64_t expires_at_ms;
    bool has_properties;
    unsigned words[2];
    unsigned word_number; /* also "details.code": a string if it is even, else a negative number */
    unsigned kind;
    int population; /* negative if it has none */
    unsigned tags;  /* bit i: the array "details.tags" holds KINDS[i] */
};

struct model {
    struct sandbox sandbox;
    struct rng rng;
    enum distribution distribution; /* DISTRIBUTION_COUNT mixes them all */
    bool has_expiry;
    bool indexes_kind_only;
    struct model_point *points;
    size_t count;
};

/* Stores `count` points in one batch. */
void model_open(struct model *model, uint64_t seed, enum distribution distribution, size_t count,
                bool has_expiry);
void model_close(struct model *model);

struct point model_random_place(struct model *model);

static inline bool model_is_live(const struct model *model, const struct model_point *item) {
    return item->is_stored &&
           (item->expires_at_ms == 0 || item->expires_at_ms > model->sandbox.now_ms);
}

/* Appends the point's properties as compact JSON. */
void model_append_properties(struct buffer *out, const struct model_point *item);

/* Random adds, moves, property changes and deletes in one commit; then time passes. */
void model_change(struct model *model, size_t change_count);

/* Rebuilds the collection with only "kind" indexed, or with everything again. */
void model_toggle_index(struct model *model);
