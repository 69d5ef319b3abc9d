/* Random points, kept both in a real store and in a plain array that says what the store must
 * hold. Their properties come from small lists, so that the array needs no JSON and no folding. */
#pragma once

#include "tests/unit/support/dice.h"
#include "tests/unit/support/sandbox.h"

struct word {
    const char *written;
    const char *folded;
};

/* Earlier words are more common. The last is a stem, which takes a number at its end. */
enum { WORD_COUNT = 9, NUMBERED_WORD = WORD_COUNT - 1, WORD_NUMBERS = 150, KIND_COUNT = 4 };
extern const struct word WORDS[WORD_COUNT];
extern const char *const KINDS[KIND_COUNT];

struct inhabitant {
    char id[12];
    bool is_stored;
    struct point point;
    int64_t expires_at_ms;
    bool has_properties;
    unsigned words[2];
    unsigned word_number;
    unsigned kind;
    int population; /* negative if it has none */
    unsigned tags;  /* bit i: the array "details.tags" holds KINDS[i] */
};

struct world {
    struct sandbox sandbox;
    struct dice dice;
    enum scatter scatter; /* SCATTER_COUNT mixes them all */
    bool has_expiry;
    bool indexes_kind_only;
    struct inhabitant *inhabitants;
    size_t count;
};

/* Stores `count` points in one batch. */
void world_open(struct world *world, uint64_t seed, enum scatter scatter, size_t count,
                bool has_expiry);
void world_close(struct world *world);

struct point world_point(struct world *world);

static inline bool world_is_live(const struct world *world, const struct inhabitant *inhabitant) {
    return inhabitant->is_stored &&
           (inhabitant->expires_at_ms == 0 || inhabitant->expires_at_ms > world->sandbox.now_ms);
}

/* Appends the point's properties as compact JSON. */
void world_append_properties(struct buffer *out, const struct inhabitant *inhabitant);

/* Random adds, moves, property changes and deletes in one commit; then time passes. */
void world_change(struct world *world, size_t change_count);

/* Rebuilds the collection with only "kind" indexed, or with everything again. */
void world_toggle_index(struct world *world);
