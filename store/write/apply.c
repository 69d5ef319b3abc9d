#include "store/write/apply.h"

#include "base/clock.h"
#include "store/view.h"
#include "store/write/maintenance_internal.h"
#include "store/write/rebuild.h"
#include "store/write/staging.h"

enum {
    SLOW_BATCH_POINTS = 10000,
    SLOW_BATCH_BYTES = 4 * 1024 * 1024,
    /* With its indexes a batch can be this many times its payload, and one that outgrows the
     * memory for batches rebuilds its collection. */
    MOST_BYTES_PER_PAYLOAD_BYTE = 6,
};

bool store_write_is_slow(const struct store *store, const struct batch *batch) {
    uint64_t payload_bytes = spool_size(&batch->payload);
    switch (batch->kind) {
    case BATCH_CONFIGURE:
    case BATCH_SETTINGS:
    case BATCH_DELETE_MATCHING:
        return true;
    case BATCH_SWEEP:
        return false;
    default:
        /* Each patch copies its whole row, and that of a shape may have megabytes. */
        if (batch->kind == BATCH_PATCH_MANY && batch->options.kind == KIND_SHAPES) {
            return batch->point_count > 1;
        }
        return batch->options.replaces || batch->point_count >= SLOW_BATCH_POINTS ||
               payload_bytes >= SLOW_BATCH_BYTES ||
               payload_bytes * MOST_BYTES_PER_PAYLOAD_BYTE >= store->limits.batch_bytes;
    }
}

/* Writes that are tried as one commit, and what became of the try. */
struct commit {
    struct write *const *writes;
    size_t count; /* at most; afterwards, how many the result is about */
    enum staging_result result;
    struct changes changes;
};

static void stage_writes(struct store *store, struct commit *commit) {
    struct error ignored; /* staging has put it in the write */
    size_t staged = 0;
    snapshot_begin(store->write_snapshot);
    while (staged < commit->count) {
        struct write *write = commit->writes[staged];
        if (staged > 0 && (write->batch.kind == BATCH_SWEEP || write->batch.kind == BATCH_DROP ||
                           commit->writes[0]->batch.kind == BATCH_DROP)) {
            break;
        }
        commit->result = stage_write(store, &commit->changes, write);
        if (commit->result != STAGING_DONE) {
            break;
        }
        staged++;
    }
    snapshot_end(store->write_snapshot, &ignored);
    /* The write that could not join leads the next commit. */
    commit->count = staged > 0 ? staged : 1;
    commit->result = staged > 0 ? STAGING_DONE : commit->result;
}

/* A flush has failed, and only a restart can tell what has reached the disk. */
static void fail_in_doubt(struct error *error) {
    struct error cause = *error;
    error_set(error, ERROR_INTERNAL, "%s; the write may or may not be stored", cause.message);
}

static bool append_to_log(struct store *store, const struct changes *changes, bool is_drop,
                          struct error *error) {
    if (!maintenance_start_log(store, error)) {
        return false;
    }
    struct buffer records = {0};
    changes_encode(changes, &records);
    bool is_appended = wal_append(&store->wal, buffer_slice(&records), is_drop, error);
    if (!is_appended && !store->wal.is_broken && maintenance_free_log_room(store)) {
        is_appended = wal_append(&store->wal, buffer_slice(&records), is_drop, error);
    }
    buffer_free(&records);
    if (store->wal.is_broken) {
        maintenance_note_broken(store, error);
        fail_in_doubt(error);
    }
    return is_appended;
}

/* The layer is built first, since it may prove too large. Readers see it only once it is on
 * disk. */
static enum staging_result store_changes(struct store *store, struct commit *commit,
                                         struct error *error) {
    enum batch_kind first_kind = commit->writes[0]->batch.kind;
    bool is_lone_sweep = first_kind == BATCH_SWEEP && commit->count == 1;
    struct layer *layer =
        changes_to_layer(&commit->changes, is_lone_sweep ? SIZE_MAX : store->limits.layer_bytes);
    if (!layer) {
        return STAGING_NEEDS_REBUILD;
    }
    bool is_appended = append_to_log(store, &commit->changes, first_kind == BATCH_DROP, error);
    if (is_appended) {
        store_publish_version(store, version_push(store->version, layer));
        store->last_append_us = clock_steady_us();
        store->wants_merge |= first_kind == BATCH_DROP; /* only that frees its room */
        atomic_store(&store->wal_bytes, store->wal.end);
    }
    layer_release(layer);
    return is_appended ? STAGING_DONE : STAGING_FAILED;
}

static void try_commit(struct store *store, struct commit *commit) {
    struct write *first = commit->writes[0];
    pthread_mutex_lock(&store->write_lock);
    if (!maintenance_make_room(store, &first->batch, &first->error)) {
        commit->count = 1;
        commit->result = STAGING_FAILED;
    } else {
        stage_writes(store, commit);
    }
    if (commit->result == STAGING_DONE && !changes_are_empty(&commit->changes)) {
        struct error error; /* the first write's own may hold its refusal */
        commit->result = store_changes(store, commit, &error);
        if (commit->result == STAGING_FAILED) {
            first->error = error;
        }
    }
    pthread_mutex_unlock(&store->write_lock);
    changes_free(&commit->changes);
    for (size_t at = 0; at < commit->count; at++) {
        struct write *write = commit->writes[at];
        write->is_refused &= commit->result == STAGING_DONE;
        write->has_succeeded = commit->result == STAGING_DONE && !write->is_refused;
    }
}

void store_skip_refused(struct store *store, struct write *refused) {
    struct write write = {
        .batch.kind = BATCH_NOTHING, .has_position = true, .position = refused->position};
    try_commit(store, &(struct commit){(struct write *[]){&write}, .count = 1});
    if (!write.has_succeeded) {
        refused->is_refused = false;
        refused->error = write.error;
    }
}

static void apply_by_rebuild(struct store *store, struct write *write) {
    uint32_t number;
    if (!maintenance_begin_rebuild(store, write, &number)) {
        return;
    }
    rebuild_apply(store, store, number, write);
    maintenance_end_rebuild(store, write);
    if (!write->has_succeeded && !write->is_refused && atomic_load(&store->is_broken)) {
        fail_in_doubt(&write->error);
    }
    if (write->is_refused && write->has_position) {
        store_skip_refused(store, write);
    }
}

static void fail_as(struct write *write, const struct write *failed) {
    write->has_succeeded = write->is_refused = false;
    write->error = failed->error;
}

void store_apply(struct store *store, struct write *const *writes, size_t count) {
    const struct write *stalled =
        NULL; /* the write with a position on which the store has failed */
    size_t singly_until = 0;
    for (size_t at = 0; at < count;) {
        struct write *first = writes[at];
        if (stalled && first->has_position) {
            fail_as(writes[at++], stalled);
            continue;
        }
        struct commit commit = {writes + at,
                                .count = stalled || at < singly_until ? 1 : count - at};
        try_commit(store, &commit);
        if (commit.result != STAGING_DONE && commit.count > 1 && !atomic_load(&store->is_broken)) {
            singly_until = at + commit.count;
            continue;
        }
        if (commit.result == STAGING_NEEDS_REBUILD && commit.count == 1) {
            apply_by_rebuild(store, first);
        }
        if (!first->has_succeeded && !first->is_refused) {
            stalled = first->has_position ? first : stalled;
            for (size_t other = 1; other < commit.count; other++) {
                fail_as(writes[at + other], first);
            }
        }
        at += commit.count;
    }
}
