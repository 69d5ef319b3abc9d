/* A cursor that remembers the gap it has just crossed, and so spares seeks that would land where
 * it already stands. */
#pragma once

#include "index/source.h"

struct stepper {
    struct cursor *cursor;
    bool has_row;
    bool knows_gap; /* no row precedes this one (or the end) from gap_start on */
    uint64_t gap_start;
};

static inline bool stepper_stands_at(const struct stepper *stepper, uint64_t z) {
    return stepper->knows_gap && z >= stepper->gap_start &&
           (!stepper->has_row || z <= stepper->cursor->row.z);
}

/* Notes that the cursor has come to the first row after some row at `z`. */
static inline void stepper_leave(struct stepper *stepper, uint64_t z) {
    stepper->knows_gap = z < UINT64_MAX && (!stepper->has_row || stepper->cursor->row.z != z);
    stepper->gap_start = z + 1;
}

static inline void stepper_seek(struct stepper *stepper, uint64_t z, struct slice id) {
    stepper->has_row = stepper->cursor->seek(stepper->cursor, z, id);
    if (id.size > 0) {
        stepper_leave(stepper, z);
    } else {
        stepper->knows_gap = true;
        stepper->gap_start = z;
    }
}

static inline void stepper_next(struct stepper *stepper) {
    uint64_t z = stepper->cursor->row.z;
    stepper->has_row = stepper->cursor->next(stepper->cursor);
    stepper_leave(stepper, z);
}
