/* Every fence, ready for use, and the rescans that are not over. It mirrors the internal
 * collections, so that a write learns in a few instructions whether fences concern it. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "index/fences/fence.h"
#include "index/geo/shape.h"
#include "store/snapshot.h"

struct compiled_fence {
    struct fence fence;
    struct filter *filter; /* NULL if it has no conditions */
    struct shape shape;    /* these two if it has its own zone */
    struct bounds bounds;
    struct buffer storage;
};

/* A collection that has fences. */
struct watch {
    char name[COLLECTION_NAME_MAX_BYTES + 1];
    struct compiled_fence *fences; /* by name */
    size_t count;
    double most_margin_m;
};

struct registry {
    /* Changes need this and the store's write lock. Either is enough to read. */
    pthread_mutex_t lock;
    struct watch *watches; /* by name */
    size_t count;
    size_t capacity;
    struct buffer rescans; /* their collections' names, each after its size */

    atomic_bool is_empty;
    atomic_bool has_rescans;
    atomic_uint_fast64_t revision; /* rises whenever fences are loaded */
};

void registry_init(struct registry *registry);
void registry_free(struct registry *registry);

/* Both read anew. The first takes the fences of one collection, or with an empty name of all.
 * Damage fails the snapshot. */
void registry_load_fences(struct registry *registry, struct snapshot *snapshot, struct slice name);
void registry_load_rescans(struct registry *registry, struct snapshot *snapshot);

/* NULL if the collection has no fence. */
const struct watch *registry_find(const struct registry *registry, struct slice name);
/* The first after `after_name` that has a fence on these zones, or NULL. */
const struct watch *registry_next_watcher(const struct registry *registry, struct slice zones,
                                          struct slice after_name);

/* Whether writes to the two can change the members of one collection. A name is linked to itself.
 */
bool registry_links(const struct registry *registry, struct slice a, struct slice b);

/* The name of a collection that is linked to this one and has a rescan; empty if there is none. */
struct slice registry_find_rescan(const struct registry *registry, struct slice name);

/* NULL if there is none. `watch` may be NULL. */
const struct compiled_fence *watch_find_fence(const struct watch *watch, struct slice name);
