/* The fast path of json_text_compact: validates and compacts ordinary JSON in one pass, where
 * jansson builds a tree and takes ten times as long. It only ever accepts. Whatever it doubts,
 * valid or not, is for jansson to judge and to explain; tests/fuzz/json_fuzz.c holds the two
 * together. */
#pragma once

#include "base/buffer.h"

/* If `text` starts with a whole object, array or string that is plainly valid, appends its compact
 * form and returns its size in `text`. Otherwise appends nothing and returns 0. */
size_t json_fast_compact(struct buffer *out, struct slice text);
