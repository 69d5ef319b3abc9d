#include "store/write/compaction.h"

#include <stdlib.h>

#include "base/memory.h"
#include "store/view.h"

/* Above this height a commit joins layers of any size. The stack is about 9 high when tidy. */
enum { BACKLOG_LAYERS = 13 };

/* Each has a reference. */
struct compaction {
    struct layer_pair pair;
    struct layer *joined;
};

static void compaction_free(struct compaction *compaction) {
    layer_release(compaction->pair.older);
    layer_release(compaction->pair.newer);
    layer_release(compaction->joined);
    free(compaction);
}

/* The version may have been frozen meanwhile, and the work is then lost. */
static void adopt(struct store *store) {
    struct compaction *compaction = atomic_load(&store->compaction);
    if (!compaction) {
        return;
    }
    store_publish_version(
        store, version_replace_pair(store->version, compaction->pair, compaction->joined));
    atomic_store(&store->compaction, NULL);
    compaction_free(compaction);
}

void compaction_discard(struct store *store) {
    struct compaction *compaction = atomic_exchange(&store->compaction, NULL);
    if (compaction) {
        compaction_free(compaction);
    }
}

/* The two never want the same layer: a commit leaves a large one alone unless a still larger one
 * lands on it, and the background waits until the newer of a pair has grown large too. */
static bool suits_background(struct layer_pair pair, const void *context) {
    const struct store *store = context;
    return pair.older->memory_bytes > store->limits.small_layer_bytes &&
           pair.newer->memory_bytes > store->limits.small_layer_bytes;
}

static bool suits_commit(struct layer_pair pair, const void *context) {
    const struct store *store = context;
    if (atomic_load(&pair.older->is_being_joined) || atomic_load(&pair.newer->is_being_joined)) {
        return false;
    }
    return pair.older->memory_bytes <= store->limits.small_layer_bytes ||
           version_layer_count(store->version) > BACKLOG_LAYERS;
}

void compaction_settle(struct store *store) {
    struct layer_pair pair;
    adopt(store);
    while (version_find_pair(store->version, suits_commit, store, &pair)) {
        store_publish_version(store, version_join(store->version, pair));
    }
    if (version_find_pair(store->version, suits_background, store, &pair) &&
        !atomic_exchange(&store->is_compaction_asked, true)) {
        store_wake_compaction(store);
    }
}

/* Holds on to two layers only, so that the others can be freed meanwhile. */
static bool take_pair(struct store *store, struct layer_pair *pair) {
    struct version *version = store_acquire_version(store);
    bool is_found = version_find_pair(version, suits_background, store, pair);
    if (is_found) {
        atomic_store(&layer_retain(pair->older)->is_being_joined, true);
        atomic_store(&layer_retain(pair->newer)->is_being_joined, true);
    }
    version_release(version);
    return is_found;
}

bool store_compact(struct store *store, struct progress progress) {
    struct layer_pair pair;
    atomic_store(&store->is_compaction_asked, false);
    if (atomic_load(&store->compaction) || !take_pair(store, &pair)) {
        return false;
    }
    struct compaction *compaction = memory_new(1, sizeof *compaction);
    *compaction = (struct compaction){pair, layer_merge(pair.older, pair.newer, progress)};
    atomic_store(&store->compaction, compaction);
    if (pthread_mutex_trylock(&store->write_lock) == 0) {
        adopt(store);
        pthread_mutex_unlock(&store->write_lock);
    }
    return true;
}

void store_await_compaction(struct store *store) {
    sem_wait(&store->wants_compaction);
}

void store_wake_compaction(struct store *store) {
    sem_post(&store->wants_compaction);
}
