/* A cursor that remembers the gap it has just crossed, and so spares seeks that would land where
 * it already is. */
#pragma once

#include "index/source.h"

struct skip_cursor {
    struct cursor *cursor;
    bool has_row;
    bool knows_gap; /* no row precedes this one (or the end) from gap_start on */
    uint64_t gap_start;
};

static inline bool skip_cursor_is_at(const struct skip_cursor *skipper, uint64_t z) {
    return skipper->knows_gap && z >= skipper->gap_start &&
           (!skipper->has_row || z <= skipper->cursor->row.z);
}

/* Notes that the cursor has come to the first row after some row at `z`. */
static inline void skip_cursor_leave(struct skip_cursor *skipper, uint64_t z) {
    skipper->knows_gap = z < UINT64_MAX && (!skipper->has_row || skipper->cursor->row.z != z);
    skipper->gap_start = z + 1;
}

static inline void skip_cursor_seek(struct skip_cursor *skipper, uint64_t z, struct slice id) {
    skipper->has_row = skipper->cursor->seek(skipper->cursor, z, id);
    if (id.size > 0) {
        skip_cursor_leave(skipper, z);
    } else {
        skipper->knows_gap = true;
        skipper->gap_start = z;
    }
}

static inline void skip_cursor_next(struct skip_cursor *skipper) {
    uint64_t z = skipper->cursor->row.z;
    skipper->has_row = skipper->cursor->next(skipper->cursor);
    skip_cursor_leave(skipper, z);
}
