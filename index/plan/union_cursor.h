/* The postings of several cursors as one forward cursor, each point once. */
#pragma once

#include "index/source.h"

/* One move can move every member, so the cursor adds what those cost to *work. Release it with
 * free(). */
struct cursor *union_cursor_new(struct cursor *const *members, size_t count, uint64_t *work);
