#include "store/write/staging.h"

#include <assert.h>

#include "store/fences/hooks.h"
#include "store/write/edit.h"
#include "store/write/resolver.h"

enum {
    /* A batch of this many points that at least triples its collection is a load. A rebuild is then
     * quicker than a merge, and leaves full pages. */
    LOAD_LEAST_POINTS = 10000,
    POINTS_BETWEEN_PROGRESS = 4096,
    POINTS_PREFETCHED = 32,
};

struct staging {
    struct edit edit;
    struct write *write;
    size_t expiry_bytes; /* see fences_admit_expiry */
};

static void stage_operation(struct staging *staging, struct resolver *resolver,
                            const struct operation *operation) {
    uint32_t id_hash = delta_hash_id(operation->id);
    struct row row;
    bool is_own;
    const struct row *old =
        edit_find(&staging->edit, operation->id, id_hash, &row, &is_own) ? &row : NULL;
    struct resolution resolution = resolve(resolver, operation, old, is_own);
    if (resolution.outcome == BATCH_IS_REFUSED) {
        staging->write->is_refused = true;
    } else if (resolution.outcome != POINT_IS_KEPT) {
        edit_set(
            &staging->edit, operation->id, id_hash, old,
            (struct row_edit){resolution.outcome == POINT_IS_SET, resolution.z, resolution.value});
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
        for (size_t level = 0; level < staging->edit.overlay.count; level++) {
            const struct delta *delta = staging->edit.overlay.levels[level].delta;
            for (size_t at = 0; at < count && delta->count > CACHED_MOST_ENTRIES; at++) {
                delta_prefetch_id(delta, hashes[at], step);
            }
        }
    }
}

static enum staging_result stage_operations(struct staging *staging, struct batch_reader *reader) {
    struct write *write = staging->write;
    struct resolver resolver = resolver_for(write, staging->edit.state.collection.time_field);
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
        fits =
            changes_memory_bytes(staging->edit.changes) <= staging->edit.store->limits.batch_bytes;
    }
    resolver_free(&resolver);
    if (!write->is_refused &&
        !resolver_check_count(write, staging->edit.state.collection.point_count)) {
        write->is_refused = true;
    }
    return fits ? STAGING_DONE : STAGING_NEEDS_REBUILD;
}

static bool take_expired(void *context, const struct row *row) {
    struct staging *staging = context;
    struct edit *edit = &staging->edit;
    struct write *write = staging->write;
    if (write->result.removed == batch_sweep_limit(&write->batch) ||
        (fences_watch(edit->store, edit->state.collection.name) &&
         !fences_admit_expiry(edit, row->id, &staging->expiry_bytes))) {
        return false;
    }
    edit_set(edit, row->id, delta_hash_id(row->id), row, (struct row_edit){0});
    write->result.removed++;
    return true;
}

static bool is_better_rebuilt(const struct staging *staging) {
    const struct batch *batch = &staging->write->batch;
    size_t least_bytes =
        spool_size(&batch->payload) + batch->point_count * (sizeof(struct point_change) - 12);
    bool is_load = batch->kind == BATCH_PUT && batch->point_count >= LOAD_LEAST_POINTS &&
                   batch->point_count >= 2 * staging->edit.state.collection.point_count;
    return batch->options.replaces || is_load ||
           (!batch_is_bounded(batch) && least_bytes > staging->edit.store->limits.batch_bytes);
}

static enum staging_result stage_in_collection(struct staging *staging, struct batch_reader *reader,
                                               bool is_new) {
    struct edit *edit = &staging->edit;
    struct write *write = staging->write;
    struct collection *collection = &edit->state.collection;
    struct collection former = *collection;
    batch_reader_apply_settings(reader, collection);
    edit->is_changed |=
        !slice_equal(collection->time_field, former.time_field) || collection->kind != former.kind;
    /* Rows of the other kind may still await their merge, and must not share a number with these.
     */
    bool changes_kind = (collection->kind == KIND_SHAPES) != (former.kind == KIND_SHAPES);
    if ((changes_kind || !slice_equal(collection->indexed_fields, former.indexed_fields)) &&
        !is_new) {
        return STAGING_NEEDS_REBUILD;
    }
    switch (write->batch.kind) {
    case BATCH_DROP:
        edit_drop(edit);
        return STAGING_DONE;
    case BATCH_SWEEP:
        write->result.has_more =
            !edit_take_expired(edit, write->batch.now_ms, take_expired, staging);
        return STAGING_DONE;
    default:
        return stage_operations(staging, reader);
    }
}

static bool admit(struct staging *staging) {
    const struct edit *edit = &staging->edit;
    struct write *write = staging->write;
    if (!resolver_admit(write, edit->exists ? &edit->state.collection : NULL)) {
        return false;
    }
    if (write->batch.options.kind == KIND_SHAPES &&
        fences_watch(edit->store, edit->state.collection.name)) {
        return FAIL(&write->error, ERROR_CONFLICT,
                    "%s has fences, so it must hold points; delete those first",
                    write->batch.collection);
    }
    return true;
}

static enum staging_result stage_batch(struct staging *staging, struct batch_reader *reader) {
    struct edit *edit = &staging->edit;
    struct write *write = staging->write;
    bool is_new = !edit->exists;
    if (write->batch.kind == BATCH_NOTHING || write->batch.kind >= BATCH_BEFORE_REBUILD) {
        return STAGING_DONE;
    }
    if (!admit(staging)) {
        write->is_refused = true;
        return STAGING_DONE;
    }
    if (is_better_rebuilt(staging)) {
        return STAGING_NEEDS_REBUILD;
    }
    if (is_new && !edit_create(edit, &write->error)) {
        return STAGING_FAILED;
    }
    return stage_in_collection(staging, reader, is_new);
}

/* The summary sees each point as the whole batch leaves it, which is all that a rebuild sees. The
 * batch's own changes end at `end`. */
static void stage_collection(struct edit *edit, size_t end) {
    struct changes *changes = edit->changes;
    struct collection *collection = &edit->state.collection;
    struct buffer room = {0};
    for (size_t at = changes->savepoint; at < end; at++) {
        struct row row = {.z = changes->points[at].z};
        if (changes->points[at].has_row) {
            value_decode(changes_value(changes, &changes->points[at]), &row);
            summary_add(&collection->summary, &room, &row);
        }
    }
    if (collection->point_count == 0) {
        collection->summary = (struct summary){0};
    }
    edit_close(edit);
    buffer_free(&room);
}

enum staging_result stage_write(struct store *store, struct changes *changes, struct write *write) {
    assert(write->batch.kind != BATCH_SWEEP || changes_are_empty(changes));
    struct staging staging; /* not zeroed: the edit is large */
    const struct txn *txn = &snapshot_view(store->write_snapshot)->txn;
    staging.write = write;
    staging.expiry_bytes = 0;
    write->result = (struct write_result){0};
    write->has_succeeded = write->is_refused = false;
    changes_set_savepoint(changes);
    edit_open(&staging.edit, store, changes, slice_of(write->batch.collection));
    struct batch_reader reader = batch_reader_open(&write->batch, &write->error);
    enum staging_result result = stage_batch(&staging, &reader);
    size_t end = changes->point_count;
    if (result == STAGING_DONE && !write->is_refused && !reader.has_failed) {
        result = fences_stage(&staging.edit, write, &reader);
    }
    if (txn->has_failed) {
        write->error = txn->error;
    }
    if (txn->has_failed || reader.has_failed) {
        result = STAGING_FAILED;
    }
    write->is_refused &= result == STAGING_DONE;
    if (result != STAGING_DONE || write->is_refused) {
        changes_roll_back(changes);
    } else if (staging.edit.is_changed) {
        stage_collection(&staging.edit, end);
    }
    if (result == STAGING_DONE && write->has_position) {
        changes_add_position(changes, &write->position);
    }
    batch_reader_close(&reader);
    return result;
}
