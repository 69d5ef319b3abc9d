/* All the recent rows as of one commit: a stack of layers, as in a log-structured merge tree. A
 * version never changes once it is published, so a reader's snapshot is one counted reference.
 * NULL is the version without layers. Each function that returns a version gives a new reference,
 * and leaves its arguments' alone.
 *
 * Each commit pushes a layer. Compaction joins neighbours of like size, which keeps the stack
 * logarithmic in height. The bottom layer may be frozen: it is then being merged into LMDB. */
#pragma once

#include "store/recent/layer.h"

enum { VERSION_MAX_LAYERS = 24 };

struct version {
    atomic_uint references;
    uint64_t frozen_generation; /* of the log file that the bottom layer holds; 0 unless frozen */
    size_t count;
    struct layer *layers[VERSION_MAX_LAYERS]; /* oldest first */
};

struct version *version_retain(struct version *version);
void version_release(struct version *version);

static inline size_t version_layer_count(const struct version *version) {
    return version ? version->count : 0;
}

/* NULL if there is none. */
static inline struct layer *version_frozen(const struct version *version) {
    return version && version->frozen_generation != 0 ? version->layers[0] : NULL;
}

/* Of the layers that are not frozen; 0 only if there are none. */
size_t version_active_bytes(const struct version *version);
/* Of the same layers: points added less points deleted. */
int64_t version_active_point_change(const struct version *version);

/* The newest delta of the collection, or NULL. */
const struct delta *version_find(const struct version *version, struct slice name);

struct version *version_push(const struct version *version, struct layer *layer);

/* Neighbours in a version, of which neither is frozen. */
struct layer_pair {
    struct layer *older;
    struct layer *newer;
};

typedef bool pair_test(struct layer_pair pair, const void *context);

/* A pair of like size that passes the test, which may be NULL. It borrows from the version. */
bool version_find_pair(const struct version *version, pair_test *test, const void *context,
                       struct layer_pair *pair);
struct version *version_join(struct version *version, struct layer_pair pair);
/* The same with a layer that is joined already. A version without the pair stays as it is. */
struct version *version_replace_pair(struct version *version, struct layer_pair pair,
                                     struct layer *joined);

/* Joins all layers, of which none may be frozen, into one that is. */
struct version *version_freeze(const struct version *version, uint64_t generation);
struct version *version_without_frozen(const struct version *version);

/* Puts `next` in the place of *version, and releases that. */
static inline void version_replace(struct version **version, struct version *next) {
    version_release(*version);
    *version = next;
}
