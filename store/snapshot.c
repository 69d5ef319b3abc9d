#include "store/snapshot.h"

#include <stdlib.h>

#include "base/memory.h"
#include "store/catalog.h"
#include "store/collection_source.h"

struct snapshot {
    struct store *store;
    struct view view;
    struct collection_source source;
    bool reads_ahead;
};

struct snapshot *snapshot_new(struct store *store) {
    struct snapshot *snapshot = memory_new(1, sizeof *snapshot);
    snapshot->store = store;
    return snapshot;
}

void snapshot_free(struct snapshot *snapshot) {
    if (snapshot) {
        struct error ignored;
        collection_source_free(&snapshot->source);
        view_end(&snapshot->view, &ignored);
        free(snapshot);
    }
}

struct view *snapshot_view(struct snapshot *snapshot) {
    return &snapshot->view;
}

void snapshot_read_ahead(struct snapshot *snapshot) {
    snapshot->reads_ahead = true;
}

void snapshot_begin(struct snapshot *snapshot) {
    view_begin(&snapshot->view, snapshot->store);
    if (snapshot->reads_ahead) {
        txn_read_ahead(&snapshot->view.txn);
    }
}

bool snapshot_end(struct snapshot *snapshot, struct error *error) {
    const struct txn *txn = &snapshot->view.txn;
    collection_source_trim(&snapshot->source);
    view_pause(&snapshot->view);
    if (txn->has_failed) {
        *error = txn->error;
    }
    return !txn->has_failed;
}

bool snapshot_find_collection(struct snapshot *snapshot, struct slice name,
                              struct collection *collection) {
    const struct delta *delta = version_find(snapshot->view.version, name);
    if (!delta) {
        return catalog_get(&snapshot->view.txn, name, collection);
    }
    if (!delta->is_dropped) {
        *collection = delta->collection;
    }
    return !delta->is_dropped;
}

/* Of a collection that is or was. Empty if there is none. */
static struct slice next_name(struct view *view, struct slice after_name) {
    struct collection stored;
    struct slice name = catalog_next(&view->txn, after_name, &stored) ? stored.name : SLICE("");
    for (size_t at = 0; at < version_layer_count(view->version); at++) {
        const struct delta *delta = layer_find_next(view->version->layers[at], after_name);
        if (delta && (name.size == 0 || slice_compare(delta->collection.name, name) < 0)) {
            name = delta->collection.name;
        }
    }
    return name;
}

bool snapshot_next_any_collection(struct snapshot *snapshot, struct slice after_name,
                                  struct collection *collection) {
    for (struct slice name = next_name(&snapshot->view, after_name); name.size > 0;
         name = next_name(&snapshot->view, name)) {
        if (snapshot_find_collection(snapshot, name, collection)) {
            return true;
        }
    }
    return false;
}

bool snapshot_next_collection(struct snapshot *snapshot, struct slice after_name,
                              struct collection *collection) {
    return snapshot_next_any_collection(snapshot, after_name, collection) &&
           !name_is_internal(collection->name);
}

bool snapshot_find_point(struct snapshot *snapshot, const struct collection *collection,
                         struct slice id, struct row *row) {
    struct view *view = &snapshot->view;
    struct overlay overlay;
    overlay_open(&overlay, view->version, view->first_layer, collection);
    return view_find_point(view, &overlay, collection->number, id, delta_hash_id(id), row);
}

int64_t snapshot_first_expiry_ms(struct snapshot *snapshot, const struct collection *collection) {
    return view_earliest_expiry_ms(&snapshot->view, collection);
}

struct log_position snapshot_log_position(struct snapshot *snapshot) {
    const struct version *version = snapshot->view.version;
    for (size_t at = version_layer_count(version); at-- > 0;) {
        const struct layer *layer = version->layers[at];
        if (layer->position_count > 0) {
            return layer->positions[layer->position_count - 1];
        }
    }
    return catalog_get_position(&snapshot->view.txn);
}

struct log_note snapshot_log_note(struct snapshot *snapshot, uint64_t sequence) {
    const struct version *version = snapshot->view.version;
    for (size_t at = version_layer_count(version); at-- > 0;) {
        const struct log_position *position = layer_find_position(version->layers[at], sequence);
        if (position) {
            return position->note;
        }
    }
    return catalog_get_note(&snapshot->view.txn, sequence);
}

struct source *snapshot_source(struct snapshot *snapshot, const struct collection *collection) {
    collection_source_open(&snapshot->source, &snapshot->view, collection);
    return &snapshot->source.source;
}
