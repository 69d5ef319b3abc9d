/* Writes the answers of `count` and `grid` in any format. */
#pragma once

#include "index/plan/grid.h"
#include "proto/reply/list.h"

void cells_append_count(struct buffer *out, enum format format, uint64_t count,
                        struct reply_extras extras);

/* The start and the items of the list, for list_append_end to close. Empty cells are left out. */
void cells_append(struct buffer *out, enum format format, struct grid grid,
                  const struct cell_count *cells, size_t count);
