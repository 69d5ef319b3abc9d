/* The points that several cursors share, as one forward cursor. */
#pragma once

#include "index/source.h"

/* A point must be in the first `required_count` members, at least one, and in none of the others,
 * which must give no mere candidates. The rarest should come first. The cursor adds what its moves
 * cost to *work. Release it with free(). */
struct cursor *intersection_cursor_new(struct cursor *const *members, size_t count,
                                       size_t required_count, uint64_t *work);
