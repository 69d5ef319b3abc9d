/* Suggests encodings for bytes that are neither UTF-8 nor Windows-1252. */
#pragma once

#include "base/buffer.h"

/* Appends a list such as `cp850 ("Münster") or macintosh ("MÅnster")`: the common encodings in
 * which `sample` reads as words, each with its first such word. Appends nothing if there are none.
 * The sample starts at the start of a line. */
void code_pages_suggest(struct buffer *out, struct slice sample);
