#include "store/write/edit.h"

#include "store/collection_source.h"
#include "store/snapshot.h"

/* A sweep looks this far ahead for the next row to expire. */
enum { SWEEP_HORIZON_MS = 60 * 1000 };

bool store_take_number(struct store *store, uint32_t *number, struct error *error) {
    if (store->last_number >= COLLECTION_NUMBER_MAX) {
        return FAIL(error, ERROR_STORAGE_FULL, "the store has used all its collection numbers");
    }
    *number = ++store->last_number;
    return true;
}

static bool find_collection(struct edit *edit, struct slice name) {
    struct collection_change *state = &edit->state;
    const struct collection_change *staged = changes_find_collection(edit->changes, name);
    if (staged) {
        *state = *staged;
        return !staged->is_dropped;
    }
    *state = (struct collection_change){0};
    if (!snapshot_find_collection(edit->store->write_snapshot, name, &state->collection)) {
        return false;
    }
    state->earliest_expiry_ms = view_earliest_expiry_ms(edit->view, &state->collection);
    return true;
}

bool edit_open(struct edit *edit, struct store *store, struct changes *changes, struct slice name) {
    edit->store = store; /* it is not zeroed: the overlay is large */
    edit->view = snapshot_view(store->write_snapshot);
    edit->changes = changes;
    edit->is_changed = false;
    name = slice_between(edit->name, slice_copy(edit->name, slice_head(name, sizeof edit->name)));
    edit->exists = find_collection(edit, name);
    if (!edit->exists) {
        edit->state = (struct collection_change){0};
    }
    edit->state.collection.name = name;
    overlay_open(&edit->overlay, edit->exists ? edit->view->version : NULL,
                 edit->exists ? edit->view->first_layer : 0, &edit->state.collection);
    return edit->exists;
}

bool edit_create(struct edit *edit, struct error *error) {
    edit->state = (struct collection_change){.collection.name = edit->state.collection.name};
    overlay_open(&edit->overlay, NULL, 0, &edit->state.collection);
    edit->exists = edit->is_changed = true;
    return store_take_number(edit->store, &edit->state.collection.number, error);
}

void edit_drop(struct edit *edit) {
    edit->state.is_dropped = edit->is_changed = edit->exists;
    edit->exists = false;
}

void edit_close(struct edit *edit) {
    if (edit->is_changed && !edit->view->txn.has_failed) {
        changes_set_collection(edit->changes, &edit->state);
    }
}

static bool row_of_change(const struct changes *changes, const struct point_change *change,
                          struct slice id, struct row *row) {
    *row = (struct row){.z = change->z, .id = id};
    value_decode(changes_value(changes, change), row);
    return change->has_row;
}

bool edit_find(struct edit *edit, struct slice id, uint32_t id_hash, struct row *row,
               bool *is_own) {
    const struct changes *changes = edit->changes;
    uint32_t number = edit->state.collection.number;
    const struct point_change *change = changes_find_point(changes, number, id, id_hash);
    if (is_own) {
        *is_own = change && (size_t)(change - changes->points) >= changes->savepoint;
    }
    if (change) {
        return row_of_change(changes, change, id, row);
    }
    return edit->exists && view_find_point(edit->view, &edit->overlay, number, id, id_hash, row);
}

bool edit_find_former(struct edit *edit, const struct point_change *change, struct row *row) {
    const struct changes *changes = edit->changes;
    struct slice id = changes_id(changes, change);
    if (change->replaced > 0) {
        return row_of_change(changes, &changes->points[change->replaced - 1], id, row);
    }
    return change->had_row &&
           view_find_point(edit->view, &edit->overlay, change->number, id, change->id_hash, row);
}

static void lower_earliest_expiry(struct collection_change *state, int64_t time_ms) {
    if (time_ms != 0 && (state->earliest_expiry_ms == 0 || time_ms < state->earliest_expiry_ms)) {
        state->earliest_expiry_ms = time_ms;
    }
}

void edit_set(struct edit *edit, struct slice id, uint32_t id_hash, const struct row *old,
              struct row_edit new) {
    struct collection *collection = &edit->state.collection;
    struct point_change change = {.number = collection->number,
                                  .id_hash = id_hash,
                                  .had_row = old != NULL,
                                  .has_row = new.has_row,
                                  .old_z = old ? old->z : 0,
                                  .z = new.z};
    struct row row;
    value_decode(new.value, &row);
    collection->point_count += (uint64_t)(change.has_row - change.had_row);
    collection->expiring_count +=
        (uint64_t)((row.expires_at_ms != 0) - (old && old->expires_at_ms != 0));
    lower_earliest_expiry(&edit->state, row.expires_at_ms);
    changes_set_point(edit->changes, change, id, new.value);
    edit->is_changed = true;
}

/* It also raises earliest_expiry_ms past the expiry times that later writes have put off, so that
 * queries need not step over those. */
bool edit_take_expired(struct edit *edit, int64_t now_ms,
                       bool (*take)(void *context, const struct row *row), void *context) {
    struct collection_change *state = &edit->state;
    int64_t horizon_ms = (now_ms < EXPIRY_MAX_MS ? now_ms : EXPIRY_MAX_MS) + SWEEP_HORIZON_MS;
    if (state->earliest_expiry_ms == 0 || state->earliest_expiry_ms > now_ms) {
        return true;
    }
    struct expiry_scan scan;
    struct row row;
    expiry_scan_begin(&scan, &edit->view->txn, state->collection.number, &edit->overlay,
                      state->earliest_expiry_ms, horizon_ms);
    state->earliest_expiry_ms = horizon_ms;
    edit->is_changed = true;
    while (expiry_scan_next(&scan, &row)) {
        if (row.expires_at_ms > now_ms || !take(context, &row)) {
            lower_earliest_expiry(state, row.expires_at_ms);
            return row.expires_at_ms > now_ms;
        }
    }
    return true;
}
