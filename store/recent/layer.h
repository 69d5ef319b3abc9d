/* The changes of one or more commits in a row: a delta for each collection that they touched, and
 * the positions that they reached in a cluster's log. A layer never changes once it is made. */
#pragma once

#include "base/progress.h"
#include "store/recent/delta.h"

struct layer {
    atomic_uint references;
    atomic_bool is_being_joined; /* in the background; only a hint, which saves double work */
    size_t memory_bytes;
    size_t entry_count;
    int64_t point_change;  /* points added less points deleted */
    struct delta **deltas; /* by name */
    size_t delta_count;
    struct log_position *positions; /* oldest first */
    size_t position_count;
};

/* An empty layer with one reference, and room for so many of each. */
struct layer *layer_new(size_t most_deltas, size_t most_positions);
/* Takes the reference over. Names must rise. */
void layer_add_delta(struct layer *layer, struct delta *delta);
void layer_add_positions(struct layer *layer, const struct log_position *positions, size_t count);

struct layer *layer_retain(struct layer *layer);
void layer_release(struct layer *layer);

/* Both layers in one. */
struct layer *layer_merge(const struct layer *older, const struct layer *newer,
                          struct progress progress);

/* NULL if there is none. */
const struct delta *layer_find(const struct layer *layer, struct slice name);
/* The one with the least name above `after_name`. */
const struct delta *layer_find_next(const struct layer *layer, struct slice after_name);
const struct log_position *layer_find_position(const struct layer *layer, uint64_t sequence);
