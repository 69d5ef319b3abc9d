#include "store/write/staging.h"

#include <assert.h>

#include "store/collection_source.h"
#include "store/expiry_scan.h"
#include "store/write/resolver.h"

enum {
    /* A batch of this many points that at least triples its collection is a load. A rebuild is then
     * quicker than a merge, and leaves full pages. */
    LOAD_LEAST_POINTS = 10000,
    /* A sweep looks this far ahead for the next point to expire. */
    SWEEP_HORIZON_MS = 60 * 1000,
    POINTS_BETWEEN_PROGRESS = 4096,
    POINTS_PREFETCHED = 32,
};

struct staging {
    struct store *store;
    struct view *view;
    struct changes *changes;
    struct write *write;
    struct collection_change state;
    struct overlay overlay;
    bool is_new;
    bool is_changed;
};

bool store_take_number(struct store *store, uint32_t *number, struct error *error) {
    if (store->last_number >= COLLECTION_NUMBER_MAX) {
        return FAIL(error, ERROR_STORAGE_FULL, "the store has used all its collection numbers");
    }
    *number = ++store->last_number;
    return true;
}

static bool find_collection(struct staging *staging, struct slice name) {
    struct collection_change *state = &staging->state;
    const struct collection_change *staged = changes_find_collection(staging->changes, name);
    if (staged) {
        *state = *staged;
        return !staged->is_dropped;
    }
    *state = (struct collection_change){0};
    if (!snapshot_find_collection(staging->store->write_snapshot, name, &state->collection)) {
        return false;
    }
    state->earliest_expiry_ms = view_earliest_expiry_ms(staging->view, &state->collection);
    return true;
}

/* *is_own says whether this write has already changed the point. */
static bool find_point(struct staging *staging, struct slice id, uint32_t id_hash, struct row *row,
                       bool *is_own) {
    const struct changes *changes = staging->changes;
    uint32_t number = staging->state.collection.number;
    const struct point_change *change = changes_find_point(changes, number, id, id_hash);
    *is_own = change && (size_t)(change - changes->points) >= changes->savepoint;
    if (!change) {
        return view_find_point(staging->view, &staging->overlay, number, id, id_hash, row);
    }
    *row = (struct row){.z = change->z, .id = id};
    value_decode(changes_value(changes, change), row);
    return change->has_row;
}

static void change_point(struct staging *staging, struct slice id, uint32_t id_hash,
                         const struct row *old, struct resolution resolution) {
    struct collection_change *state = &staging->state;
    struct collection *collection = &state->collection;
    struct point_change change = {.number = collection->number,
                                  .id_hash = id_hash,
                                  .had_row = old != NULL,
                                  .has_row = resolution.outcome == POINT_IS_SET,
                                  .old_z = old ? old->z : 0,
                                  .z = resolution.z};
    struct row new;
    value_decode(resolution.value, &new);
    collection->point_count += (uint64_t)(change.has_row - change.had_row);
    collection->expiring_count +=
        (uint64_t)((new.expires_at_ms != 0) - (old && old->expires_at_ms != 0));
    if (new.expires_at_ms != 0 &&
        (state->earliest_expiry_ms == 0 || new.expires_at_ms < state->earliest_expiry_ms)) {
        state->earliest_expiry_ms = new.expires_at_ms;
    }
    changes_set_point(staging->changes, change, id, resolution.value);
    staging->is_changed = true;
}

static void stage_operation(struct staging *staging, struct resolver *resolver,
                            const struct operation *operation) {
    uint32_t id_hash = delta_hash_id(operation->id);
    struct row row;
    bool is_own;
    const struct row *old =
        find_point(staging, operation->id, id_hash, &row, &is_own) ? &row : NULL;
    struct resolution resolution = resolve(resolver, operation, old, is_own);
    if (resolution.outcome == BATCH_IS_REFUSED) {
        staging->write->is_refused = true;
    } else if (resolution.outcome != POINT_IS_KEPT) {
        change_point(staging, operation->id, id_hash, old, resolution);
    }
}

/* Finding a point in a large delta waits for memory three times. Many such waits can overlap. */
static void prefetch_next_points(const struct staging *staging, const struct batch_reader *reader) {
    enum { CACHED_MOST_ENTRIES = 8192 };
    struct slice ids[POINTS_PREFETCHED];
    uint32_t hashes[POINTS_PREFETCHED];
    size_t count = batch_reader_peek_ids(reader, ids, POINTS_PREFETCHED);
    for (size_t at = 0; at < count; at++) {
        hashes[at] = delta_hash_id(ids[at]);
    }
    for (unsigned step = 0; step < DELTA_PREFETCH_STEPS; step++) {
        for (size_t level = 0; level < staging->overlay.count; level++) {
            const struct delta *delta = staging->overlay.levels[level].delta;
            for (size_t at = 0; at < count && delta->count > CACHED_MOST_ENTRIES; at++) {
                delta_prefetch_id(delta, hashes[at], step);
            }
        }
    }
}

static enum staging_result stage_operations(struct staging *staging, struct batch_reader *reader) {
    struct write *write = staging->write;
    struct resolver resolver = resolver_for(write, staging->state.collection.time_field);
    struct operation operation;
    bool fits = true;
    uint64_t count = 0;
    while (fits && !write->is_refused && batch_reader_next(reader, &operation)) {
        if (count % POINTS_PREFETCHED == 0) {
            prefetch_next_points(staging, reader);
        }
        stage_operation(staging, &resolver, &operation);
        if (++count % POINTS_BETWEEN_PROGRESS == 0 && count < write->batch.point_count) {
            progress_report(write->progress, (double)count / (double)write->batch.point_count);
        }
        fits = changes_memory_bytes(staging->changes) <= staging->store->limits.batch_bytes;
    }
    resolver_free(&resolver);
    if (!write->is_refused && !resolver_check_count(write, staging->state.collection.point_count)) {
        write->is_refused = true;
    }
    return fits ? STAGING_DONE : STAGING_NEEDS_REBUILD;
}

/* It also raises earliest_expiry_ms past the expiry times that later writes have put off, so that
 * queries need not step over those. */
static void stage_sweep(struct staging *staging) {
    struct write *write = staging->write;
    struct collection_change *state = &staging->state;
    int64_t now_ms = write->batch.now_ms;
    int64_t horizon_ms = (now_ms < EXPIRY_MAX_MS ? now_ms : EXPIRY_MAX_MS) + SWEEP_HORIZON_MS;
    if (state->earliest_expiry_ms == 0 || state->earliest_expiry_ms > now_ms) {
        return;
    }
    struct expiry_scan scan;
    struct row row;
    expiry_scan_begin(&scan, &staging->view->txn, state->collection.number, &staging->overlay,
                      state->earliest_expiry_ms, horizon_ms);
    state->earliest_expiry_ms = horizon_ms;
    staging->is_changed = true;
    while (expiry_scan_next(&scan, &row)) {
        if (row.expires_at_ms > now_ms ||
            write->result.removed == batch_sweep_limit(&write->batch)) {
            state->earliest_expiry_ms = row.expires_at_ms;
            return;
        }
        change_point(staging, row.id, delta_hash_id(row.id), &row,
                     (struct resolution){.outcome = POINT_IS_DELETED});
        write->result.removed++;
    }
}

static bool is_better_rebuilt(const struct staging *staging) {
    const struct batch *batch = &staging->write->batch;
    size_t least_bytes =
        spool_size(&batch->payload) + batch->point_count * (sizeof(struct point_change) - 12);
    bool is_load = batch->kind == BATCH_PUT && batch->point_count >= LOAD_LEAST_POINTS &&
                   batch->point_count >= 2 * staging->state.collection.point_count;
    return batch->options.replaces || is_load ||
           (batch->kind != BATCH_SWEEP && least_bytes > staging->store->limits.batch_bytes);
}

static enum staging_result stage_in_collection(struct staging *staging,
                                               struct batch_reader *reader) {
    struct collection *collection = &staging->state.collection;
    struct collection former = *collection;
    batch_reader_apply_settings(reader, collection);
    staging->is_changed |=
        !slice_equal(collection->time_field, former.time_field) || collection->kind != former.kind;
    /* Rows of the other kind may still await their merge, and must not share a number with these.
     */
    bool changes_kind = (collection->kind == KIND_SHAPES) != (former.kind == KIND_SHAPES);
    if ((changes_kind || !slice_equal(collection->indexed_fields, former.indexed_fields)) &&
        !staging->is_new) {
        return STAGING_NEEDS_REBUILD;
    }
    overlay_open(&staging->overlay, staging->view->version, staging->view->first_layer, collection);
    switch (staging->write->batch.kind) {
    case BATCH_DROP:
        staging->state.is_dropped = staging->is_changed = true;
        return STAGING_DONE;
    case BATCH_SWEEP:
        stage_sweep(staging);
        return STAGING_DONE;
    default:
        return stage_operations(staging, reader);
    }
}

static enum staging_result stage_batch(struct staging *staging, struct batch_reader *reader) {
    struct write *write = staging->write;
    struct slice name = slice_of(write->batch.collection);
    staging->is_changed = staging->is_new = !find_collection(staging, name);
    if (!resolver_admit(write, staging->is_new ? NULL : &staging->state.collection)) {
        write->is_refused = true;
        return STAGING_DONE;
    }
    if (staging->is_new) {
        staging->state = (struct collection_change){.collection.name = name};
    }
    if (is_better_rebuilt(staging)) {
        return STAGING_NEEDS_REBUILD;
    }
    if (staging->is_new &&
        !store_take_number(staging->store, &staging->state.collection.number, &write->error)) {
        return STAGING_FAILED;
    }
    return stage_in_collection(staging, reader);
}

/* The summary sees each point as the whole batch leaves it, which is all that a rebuild sees. */
static void stage_collection(struct staging *staging) {
    struct changes *changes = staging->changes;
    struct collection *collection = &staging->state.collection;
    struct buffer room = {0};
    for (size_t at = changes->savepoint; at < changes->point_count; at++) {
        struct row row = {.z = changes->points[at].z};
        if (changes->points[at].has_row) {
            value_decode(changes_value(changes, &changes->points[at]), &row);
            summary_add(&collection->summary, &room, &row);
        }
    }
    if (collection->point_count == 0) {
        collection->summary = (struct summary){0};
    }
    changes_set_collection(changes, &staging->state);
    buffer_free(&room);
}

enum staging_result stage_write(struct store *store, struct changes *changes, struct write *write) {
    assert(write->batch.kind != BATCH_SWEEP || changes_are_empty(changes));
    struct staging staging; /* not zeroed: the overlay is large */
    staging.store = store;
    staging.view = snapshot_view(store->write_snapshot);
    staging.changes = changes;
    staging.write = write;
    staging.is_changed = false;
    write->result = (struct write_result){0};
    write->has_succeeded = write->is_refused = false;
    changes_set_savepoint(changes);
    struct batch_reader reader = batch_reader_open(&write->batch, &write->error);
    enum staging_result result =
        write->batch.kind == BATCH_NOTHING ? STAGING_DONE : stage_batch(&staging, &reader);
    if (staging.view->txn.has_failed) {
        write->error = staging.view->txn.error;
    }
    if (staging.view->txn.has_failed || reader.has_failed) {
        result = STAGING_FAILED;
    }
    write->is_refused &= result == STAGING_DONE;
    if (result != STAGING_DONE || write->is_refused) {
        changes_roll_back(changes);
    } else if (staging.is_changed) {
        stage_collection(&staging);
    }
    if (result == STAGING_DONE && write->has_position) {
        changes_add_position(changes, &write->position);
    }
    batch_reader_close(&reader);
    return result;
}
