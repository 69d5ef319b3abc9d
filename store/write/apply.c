#include "store/write/apply.h"

#include <unistd.h>

#include "base/clock.h"
#include "store/fences/hooks.h"
#include "store/fences/state.h"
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
    GIVE_WAY_US = 200,
};

bool store_batch_is_large(const struct store *store, const struct batch *batch) {
    uint64_t payload_bytes = spool_size(&batch->payload);
    /* Each patch copies its whole row, and that of a shape may have megabytes. */
    if (batch->kind == BATCH_PATCH_MANY && batch->options.kind == KIND_SHAPES) {
        return batch->point_count > 1;
    }
    return !batch_is_bounded(batch) &&
           (batch->options.replaces || batch->point_count >= SLOW_BATCH_POINTS ||
            payload_bytes >= SLOW_BATCH_BYTES ||
            payload_bytes * MOST_BYTES_PER_PAYLOAD_BYTE >= store->limits.batch_bytes);
}

bool store_write_is_slow(struct store *store, const struct batch *batch) {
    return batch->kind == BATCH_CONFIGURE || batch->kind == BATCH_SETTINGS ||
           batch->kind == BATCH_DELETE_MATCHING || batch->kind == BATCH_FENCE ||
           store_batch_is_large(store, batch) || fences_make_slow(store, batch);
}

/* Writes that are tried as one commit, and what became of the try. */
struct commit {
    struct write *const *writes;
    size_t count; /* at most; afterwards, how many the result is about */
    enum staging_result result;
    struct changes changes;
};

static bool needs_own_commit(const struct store *store, const struct batch *batch) {
    return batch->kind == BATCH_DROP || fences_need_own_commit(store, batch);
}

static bool may_join_commit(const struct store *store, const struct write *write) {
    return write->batch.kind != BATCH_SWEEP && !needs_own_commit(store, &write->batch) &&
           fences_blocking_rescan(store, write).size == 0;
}

static void stage_writes(struct store *store, struct commit *commit) {
    struct error ignored; /* staging has put it in the write */
    size_t staged = 0;
    bool is_alone = needs_own_commit(store, &commit->writes[0]->batch);
    snapshot_begin(store->write_snapshot);
    fences_begin_commit(store);
    while (staged < commit->count) {
        struct write *write = commit->writes[staged];
        if (staged > 0 && (is_alone || !may_join_commit(store, write))) {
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

static void publish(struct store *store, const struct commit *commit, struct layer *layer) {
    const struct changes *changes = &commit->changes;
    struct error error;
    store_publish_version(store, version_push(store->version, layer));
    store->last_append_us = clock_steady_us();
    for (size_t at = 0; at < changes->collection_count; at++) {
        store->wants_merge |= changes->collections[at].is_dropped; /* only that frees its room */
    }
    atomic_store(&store->wal_bytes, store->wal.end);
    if (!fences_end_commit(store, changes, &commit->writes[0]->batch, &error)) {
        maintenance_note_broken(store, &error);
    }
}

/* The layer is built first, since it may prove too large. Readers see it only once it is on
 * disk. */
static enum staging_result store_changes(struct store *store, struct commit *commit,
                                         struct error *error) {
    const struct batch *first = &commit->writes[0]->batch;
    bool is_bounded = batch_is_bounded(first) && commit->count == 1;
    struct layer *layer =
        changes_to_layer(&commit->changes, is_bounded ? SIZE_MAX : store->limits.layer_bytes);
    if (!layer) {
        return STAGING_NEEDS_REBUILD;
    }
    bool is_appended = append_to_log(store, &commit->changes, first->kind == BATCH_DROP, error);
    if (is_appended) {
        publish(store, commit, layer);
    }
    layer_release(layer);
    return is_appended ? STAGING_DONE : STAGING_FAILED;
}

static void lock_for_commit(struct store *store) {
    atomic_fetch_add(&store->arriving_commits, 1);
    pthread_mutex_lock(&store->write_lock);
    atomic_fetch_sub(&store->arriving_commits, 1);
}

static void try_commit(struct store *store, struct commit *commit) {
    struct write *first = commit->writes[0];
    lock_for_commit(store);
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

/* For a write that the store makes itself, and that nothing refuses. */
static bool commit_alone(struct store *store, struct write *write, struct error *error) {
    try_commit(store, &(struct commit){(struct write *[]){write}, .count = 1});
    if (!write->has_succeeded) {
        *error = write->error;
    }
    return write->has_succeeded;
}

/* Makes `step` the next of a rescan that the write must wait for. False if there is none. */
static bool find_rescan_step(struct store *store, const struct write *write, struct write *step) {
    lock_for_commit(store);
    struct slice name = fences_blocking_rescan(store, write);
    if (name.size > 0) {
        *step = (struct write){0};
        batch_init(&step->batch, BATCH_RESCAN_STEP, name, 0, NULL);
    }
    pthread_mutex_unlock(&store->write_lock);
    return name.size > 0;
}

/* A mutex is not fair, so each step gives way to the commits that have come meanwhile. */
static bool finish_rescans(struct store *store, const struct write *write, struct error *error) {
    struct write step;
    while (store_has_rescans(store) && find_rescan_step(store, write, &step)) {
        if (!commit_alone(store, &step, error)) {
            atomic_store(&store->fences->has_stalled_rescan, true);
            return false;
        }
        progress_report(write->progress, 1);
        if (atomic_load(&store->arriving_commits) > 0) {
            usleep(GIVE_WAY_US);
        }
    }
    return true;
}

void store_skip_refused(struct store *store, struct write *refused) {
    struct write write = {
        .batch.kind = BATCH_NOTHING, .has_position = true, .position = refused->position};
    if (!commit_alone(store, &write, &refused->error)) {
        refused->is_refused = false;
    }
}

/* A rebuild bypasses the log, so the rescan that must follow it is stored first. That of a watched
 * collection needs the old rows, which get *kept_name. */
static bool announce_rebuild(struct store *store, struct write *write, struct joined_name *room,
                             struct slice *kept_name) {
    struct slice name = slice_of(write->batch.collection);
    lock_for_commit(store);
    bool is_concerned = fences_concern(store, name);
    *kept_name = fences_watch(store, name) ? internal_name(room, BEFORE_PREFIX, name) : SLICE("");
    pthread_mutex_unlock(&store->write_lock);
    struct write announcement = {0};
    batch_init(&announcement.batch, BATCH_BEFORE_REBUILD, name, write->batch.now_ms, NULL);
    return !is_concerned || commit_alone(store, &announcement, &write->error);
}

static void apply_by_rebuild(struct store *store, struct write *write) {
    struct joined_name room;
    struct slice kept_name;
    uint32_t number;
    if (!announce_rebuild(store, write, &room, &kept_name) ||
        !maintenance_begin_rebuild(store, write, &number)) {
        return;
    }
    rebuild_apply(store, store, number, write, kept_name);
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
        if (!finish_rescans(store, first, &first->error)) {
            first->has_succeeded = first->is_refused = false;
            stalled = first->has_position ? first : stalled;
            at++;
            continue;
        }
        try_commit(store, &commit);
        if (commit.result != STAGING_DONE && commit.count > 1 && !atomic_load(&store->is_broken)) {
            singly_until = at + commit.count;
            continue;
        }
        if (commit.result == STAGING_NEEDS_REBUILD && commit.count == 1) {
            apply_by_rebuild(store, first);
        }
        struct error ignored; /* the write is stored, and the next one meets this again */
        finish_rescans(store, first, &ignored);
        if (!first->has_succeeded && !first->is_refused) {
            stalled = first->has_position ? first : stalled;
            for (size_t other = 1; other < commit.count; other++) {
                fail_as(writes[at + other], first);
            }
        }
        at += commit.count;
    }
}
