#include "store/view.h"

#include "store/catalog.h"
#include "store/replay.h"

enum { MOST_REPLAYS = 50 };

struct version *store_acquire_version(struct store *store) {
    if (!atomic_load(&store->version)) {
        return NULL;
    }
    pthread_mutex_lock(&store->version_lock);
    struct version *version = version_retain(atomic_load(&store->version));
    pthread_mutex_unlock(&store->version_lock);
    return version;
}

void store_publish_version(struct store *store, struct version *version) {
    pthread_mutex_lock(&store->version_lock);
    struct version *former = atomic_exchange(&store->version, version);
    pthread_mutex_unlock(&store->version_lock);
    version_release(former);
}

static void begin_with_writers(struct view *view, struct store *store) {
    for (;;) {
        uint64_t epoch = atomic_load(&store->epoch);
        view->version = store_acquire_version(store);
        txn_begin(&view->txn, store, false);
        if (atomic_load(&store->epoch) == epoch) {
            return;
        }
        view_pause(view);
    }
}

static bool load_version(struct store *store, const struct merge_state *state,
                         struct error *error) {
    struct replay replay = {0};
    store_publish_version(store, NULL);
    store->loaded = (struct merge_state){0};
    if (state->generation != 0 && !replay_log(store->directory_file, state, &replay, error)) {
        return false;
    }
    store_publish_version(store, replay.version);
    store->loaded = *state;
    return true;
}

/* Whether the collection has points that the version did not add, and so needs rows in LMDB. */
static bool rests_on_stored_rows(const struct version *version,
                                 const struct collection *collection) {
    int64_t added = 0;
    for (size_t at = 0; at < version_layer_count(version); at++) {
        const struct delta *delta = layer_find(version->layers[at], collection->name);
        if (delta && delta->collection.number == collection->number) {
            added += delta_change(delta, 0, delta->count);
        }
    }
    return added != (int64_t)collection->point_count;
}

/* A rebuild bypasses the log, so the version may hold changes to rows that the snapshot lacks. */
static bool has_missed_rebuild(struct txn *txn, const struct version *version) {
    for (size_t at = 0; at < version_layer_count(version); at++) {
        for (size_t which = 0; which < version->layers[at]->delta_count; which++) {
            struct slice name = version->layers[at]->deltas[which]->collection.name;
            const struct delta *newest = version_find(version, name);
            struct collection stored;
            bool is_stored =
                catalog_get(txn, name, &stored) && stored.number == newest->collection.number;
            if (!is_stored && !newest->is_dropped &&
                rests_on_stored_rows(version, &newest->collection)) {
                return true;
            }
        }
    }
    return false;
}

/* The log is read after the snapshot is taken, so it holds at least what the snapshot lacks, unless
 * a daemon has reused a file or rebuilt a collection since. A failure counts only if nothing has
 * moved. */
static void begin_with_log(struct view *view, struct store *store) {
    struct merge_state failed_state = {0};
    struct error error;
    error_set(&error, ERROR_UNAVAILABLE, "the store changes faster than it can be read");
    for (int replays = 0;; replays++) {
        txn_begin(&view->txn, store, false);
        struct merge_state state = catalog_get_merge_state(&view->txn);
        if (replays == MOST_REPLAYS ||
            (error.code != ERROR_UNAVAILABLE && merge_state_matches(&state, &failed_state))) {
            txn_fail(&view->txn, &error);
            return;
        }
        bool is_ready = view->txn.has_failed || merge_state_matches(&state, &store->loaded);
        if (!is_ready && load_version(store, &state, &error)) {
            is_ready = !has_missed_rebuild(&view->txn, store->version);
        } else if (!is_ready) {
            failed_state = state;
        }
        if (is_ready || view->txn.has_failed) {
            view->version = store_acquire_version(store);
            return;
        }
        txn_pause(&view->txn);
    }
}

void view_begin(struct view *view, struct store *store) {
    if (store->access == STORE_READ) {
        begin_with_log(view, store);
    } else {
        begin_with_writers(view, store);
    }
    view->first_layer = 0;
    if (version_frozen(view->version)) {
        view->merge_state = catalog_get_merge_state(&view->txn);
        view->first_layer =
            view->merge_state.generation == view->version->frozen_generation ? 0 : 1;
    }
}

void view_pause(struct view *view) {
    txn_pause(&view->txn);
    version_replace(&view->version, NULL);
}

bool view_end(struct view *view, struct error *error) {
    version_replace(&view->version, NULL);
    return txn_end(&view->txn, error);
}

const struct delta *view_merging_delta(const struct view *view,
                                       const struct collection *collection) {
    const struct layer *frozen = version_frozen(view->version);
    const struct delta *delta =
        frozen && view->first_layer == 0 ? layer_find(frozen, collection->name) : NULL;
    return delta && delta->collection.number == collection->number ? delta : NULL;
}

uint32_t merge_state_entries_done(const struct merge_state *state, const struct delta *delta) {
    int order = slice_compare(delta->collection.name, state->name);
    if (order != 0) {
        return order < 0 ? delta->count : 0;
    }
    uint32_t last = delta_seek(delta, state->key.z, state->key.id, DELTA_NONE);
    return last < delta->count ? last + 1 : delta->count;
}
