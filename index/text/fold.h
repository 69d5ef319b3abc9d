/* Text to words that ignore case and accents: "São-Paulo!" gives "sao paulo ". */
#pragma once

#include "base/buffer.h"

/* Appends each word of UTF-8 `text`, followed by one space. A run in a script without spaces is a
 * word of its own. With `keeps_stars`, a '*' straight after a word stays, and ends the word. */
void fold_append(struct buffer *out, struct slice text, bool keeps_stars);

/* Such text folds many times faster than any other. */
bool fold_is_ascii(struct slice text);

/* Whether a folded word is a run of Chinese, Japanese, Korean, Thai, Lao, Khmer, Burmese or
 * Tibetan, inside which any part may be searched for. */
bool fold_is_unspaced(struct slice word);

/* The size of the character that the non-empty `word` starts with. */
size_t fold_character_size(struct slice word);
