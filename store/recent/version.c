#include "store/recent/version.h"

#include <assert.h>
#include <stdlib.h>

#include "base/memory.h"

/* Each layer is at least this many times as large as the one above it. A larger ratio means fewer
 * layers for a query to look at, and more copying for a write. */
enum { SIZE_RATIO = 3 };

struct version *version_retain(struct version *version) {
    if (version) {
        atomic_fetch_add_explicit(&version->references, 1, memory_order_relaxed);
    }
    return version;
}

void version_release(struct version *version) {
    if (!version || atomic_fetch_sub(&version->references, 1) > 1) {
        return;
    }
    for (size_t at = 0; at < version->count; at++) {
        layer_release(version->layers[at]);
    }
    free(version);
}

static size_t first_active(const struct version *version) {
    return version && version->frozen_generation != 0 ? 1 : 0;
}

size_t version_active_bytes(const struct version *version) {
    size_t bytes = 0;
    for (size_t at = first_active(version); at < version_layer_count(version); at++) {
        bytes += version->layers[at]->memory_bytes;
    }
    return bytes;
}

int64_t version_active_point_change(const struct version *version) {
    int64_t change = 0;
    for (size_t at = first_active(version); at < version_layer_count(version); at++) {
        change += version->layers[at]->point_change;
    }
    return change;
}

const struct delta *version_find(const struct version *version, struct slice name) {
    for (size_t at = version_layer_count(version); at-- > 0;) {
        const struct delta *delta = layer_find(version->layers[at], name);
        if (delta) {
            return delta;
        }
    }
    return NULL;
}

static struct version *copy_from(const struct version *version, size_t first) {
    struct version *copy = memory_new(1, sizeof *copy);
    atomic_init(&copy->references, 1);
    copy->frozen_generation = version && first == 0 ? version->frozen_generation : 0;
    for (size_t at = first; at < version_layer_count(version); at++) {
        copy->layers[copy->count++] = layer_retain(version->layers[at]);
    }
    return copy;
}

struct version *version_replace_pair(struct version *version, struct layer_pair pair,
                                     struct layer *joined) {
    size_t at = first_active(version);
    while (at + 1 < version_layer_count(version) && version->layers[at] != pair.older) {
        at++;
    }
    if (at + 1 >= version_layer_count(version) || version->layers[at + 1] != pair.newer) {
        return version_retain(version);
    }
    struct version *next = copy_from(version, 0);
    layer_release(pair.older);
    layer_release(pair.newer);
    next->layers[at] = layer_retain(joined);
    for (next->count--, at++; at < next->count; at++) {
        next->layers[at] = next->layers[at + 1];
    }
    return next;
}

struct version *version_join(struct version *version, struct layer_pair pair) {
    struct layer *joined = layer_merge(pair.older, pair.newer, (struct progress){0});
    struct version *next = version_replace_pair(version, pair, joined);
    layer_release(joined);
    return next;
}

/* In a copy that nobody else has yet. */
static void join_top_two(struct version *copy) {
    assert(copy->count >= first_active(copy) + 2);
    struct layer *newer = copy->layers[--copy->count];
    struct layer *older = copy->layers[copy->count - 1];
    copy->layers[copy->count - 1] = layer_merge(older, newer, (struct progress){0});
    layer_release(older);
    layer_release(newer);
}

struct version *version_push(const struct version *version, struct layer *layer) {
    struct version *next = copy_from(version, 0);
    if (next->count == VERSION_MAX_LAYERS) {
        join_top_two(next);
    }
    next->layers[next->count++] = layer_retain(layer);
    return next;
}

/* The smallest goes first, so that a backlog of equal layers is joined as a balanced tree. */
bool version_find_pair(const struct version *version, pair_test *test, const void *context,
                       struct layer_pair *pair) {
    size_t least_bytes = SIZE_MAX;
    for (size_t at = first_active(version); at + 1 < version_layer_count(version); at++) {
        struct layer_pair each = {version->layers[at], version->layers[at + 1]};
        size_t bytes = each.older->memory_bytes + each.newer->memory_bytes;
        bool is_due = each.newer->memory_bytes * SIZE_RATIO > each.older->memory_bytes;
        if (is_due && bytes < least_bytes && (!test || test(each, context))) {
            least_bytes = bytes;
            *pair = each;
        }
    }
    return least_bytes < SIZE_MAX;
}

struct version *version_freeze(const struct version *version, uint64_t generation) {
    assert(!version_frozen(version) && generation != 0);
    struct version *next = copy_from(version, 0);
    while (next->count > 1) {
        join_top_two(next);
    }
    if (next->count == 0) {
        next->layers[next->count++] = layer_new(0, 0);
    }
    next->frozen_generation = generation;
    return next;
}

struct version *version_without_frozen(const struct version *version) {
    assert(version_frozen(version));
    return version->count > 1 ? copy_from(version, 1) : NULL;
}
