/* Text to words that ignore case and accents: "São-Paulo!" gives "sao paulo ". */
#pragma once

#include "base/buffer.h"

enum fold_option {
    FOLD_KEEPS_STARS = 1, /* a '*' straight after a word stays, and ends the word */
    FOLD_AS_FORMAT_1 = 2, /* letter variants and the digits of other scripts stay as they are */

    /* The variations: each gives another spelling that people type for the same text. */
    FOLD_JOINED = 4,          /* no apostrophe parts words: "Miller's" gives "millers " */
    FOLD_SPLIT = 8,           /* every apostrophe does, even one that Unicode calls a letter */
    FOLD_TRANSLITERATED = 16, /* "Münster" gives "muenster "; digits leave a run without spaces */
};

/* Appends each word of UTF-8 `text`, followed by one space. A run in a script without spaces is a
 * word of its own. Without a variation among the options this is the main spelling, and the result
 * is the set of variations that may give another. */
unsigned fold_append(struct buffer *out, struct slice text, unsigned options);

/* Steps through the useful combinations of the `possible` variations, from 0 and back to 0. */
static inline unsigned fold_next_variation(unsigned possible, unsigned variation) {
    do {
        variation = (variation - possible) & possible;
    } while (variation & FOLD_JOINED && variation & FOLD_SPLIT);
    return variation;
}

/* Such text folds many times faster than any other. */
bool fold_is_ascii(struct slice text);

/* Whether a folded word is a run of Chinese, Japanese, Korean, Thai, Lao, Khmer, Burmese or
 * Tibetan, inside which any part may be searched for. */
bool fold_is_unspaced(struct slice word);

/* The size of the character that the non-empty `word` starts with. */
size_t fold_character_size(struct slice word);
