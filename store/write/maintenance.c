/* Decides when to freeze, merge and collect, and makes writes wait when that falls behind.
 *
 * There are at most two sets of recent rows, each with a file of the log: the frozen one, and the
 * one that takes writes. When the second is full before the first is merged, writes wait. That is
 * all that bounds memory, disk and the time of a replay.
 *
 * Every static function here needs the write lock. Long work is done without it, in a turn at LMDB,
 * so that commits go on meanwhile. */
#include "store/write/maintenance.h"

#include <malloc.h>

#include "base/clock.h"
#include "store/catalog.h"
#include "store/view.h"
#include "store/write/compaction.h"
#include "store/write/edit.h"
#include "store/write/garbage.h"
#include "store/write/maintenance_internal.h"
#include "store/write/merge.h"

enum {
    IDLE_US = 10 * 1000 * 1000,
    RETRY_US = 1000 * 1000,
    /* A merge costs by the points that changed, not by how often. So it waits until the log is this
     * many times as large as the recent rows, and each point is merged once for many moves. */
    WAL_BYTES_PER_RECENT_BYTE = 8,
    /* Garbage goes at least this much faster than merges write rows, so it cannot pile up. */
    GARBAGE_ROWS_PER_MERGED_ROW = 2,
    /* A seek into an emptied area steps over every tombstone there, which makes queries slow.
     * Tombstones are small, so the limit on memory would allow a million. */
    MOST_DELETED_POINTS = 16384,
};

static uint64_t wal_limit_bytes(const struct store *store, size_t recent_bytes) {
    const struct store_limits *limits = &store->limits;
    uint64_t bytes = WAL_BYTES_PER_RECENT_BYTE * (uint64_t)recent_bytes;
    return bytes < limits->least_wal_bytes  ? limits->least_wal_bytes
           : bytes > limits->most_wal_bytes ? limits->most_wal_bytes
                                            : bytes;
}

struct store_statistics store_statistics(struct store *store) {
    struct version *version = store_acquire_version(store);
    size_t recent_bytes = version_active_bytes(version);
    struct store_statistics statistics = {
        .recent_bytes = recent_bytes,
        .recent_limit_bytes = store->limits.recent_bytes,
        .wal_bytes = atomic_load(&store->wal_bytes),
        .wal_limit_bytes = wal_limit_bytes(store, recent_bytes),
        .wal_cap_bytes =
            WAL_FILE_COUNT * (store->limits.most_wal_bytes + store->limits.layer_bytes),
        .merge_count = atomic_load(&store->merge_count),
    };
    for (size_t at = 0; version && at < version->count; at++) {
        statistics.recent_entries += version->layers[at]->entry_count;
    }
    statistics.is_merging = version_frozen(version) != NULL;
    version_release(version);
    return statistics;
}

bool store_check_alive(struct store *store, struct error *error) {
    if (atomic_load(&store->is_broken)) {
        *error = store->broken_error;
        return false;
    }
    return true;
}

void maintenance_note_broken(struct store *store, const struct error *cause) {
    if (!atomic_load(&store->is_broken)) {
        error_set(&store->broken_error, ERROR_UNAVAILABLE,
                  "the store takes no writes until zgeo is restarted: %s", cause->message);
        atomic_store(&store->is_broken, true);
    }
}

/* After a failed write of its meta page, LMDB refuses everything until it is opened again. */
static void look_for_breakage(struct store *store, const struct error *cause) {
    MDB_txn *probe = NULL;
    if (store->wal.is_broken ||
        mdb_txn_begin(store->environment, NULL, MDB_RDONLY, &probe) == MDB_PANIC) {
        maintenance_note_broken(store, cause);
    }
    mdb_txn_abort(probe);
}

/* Waits for whoever has the turn at LMDB to get on. */
static void await_progress(struct store *store) {
    atomic_fetch_add(&store->waiter_count, 1);
    pthread_cond_wait(&store->has_changed, &store->write_lock);
    atomic_fetch_sub(&store->waiter_count, 1);
}

bool store_is_maintenance_awaited(struct store *store) {
    return atomic_load(&store->waiter_count) > 0;
}

static void begin_turn(struct store *store) {
    for (uint64_t turn = store->next_turn++; store->current_turn != turn;) {
        await_progress(store);
    }
}

static void end_turn(struct store *store) {
    store->current_turn++;
    pthread_cond_broadcast(&store->has_changed);
}

static bool put_merge_state(struct store *store, struct merge_state state, struct error *error) {
    struct txn txn = {0};
    txn_begin(&txn, store, true);
    catalog_put_merge_state(&txn, &state);
    return txn_end(&txn, error);
}

/* The files are on disk before LMDB names them. No rebuild holds LMDB now: each starts the log. */
bool maintenance_start_log(struct store *store, struct error *error) {
    struct wal *wal = &store->wal;
    if (wal_is_in_use(wal)) {
        return true;
    }
    if (!wal_start(wal, error)) {
        look_for_breakage(store, error);
        return false;
    }
    if (!put_merge_state(
            store, (struct merge_state){wal->header.log_id, .generation = wal->header.generation},
            error)) {
        look_for_breakage(store, error);
        /* If LMDB is broken, the commit may be on disk all the same, and needs the files. */
        if (!atomic_load(&store->is_broken)) {
            wal_stop(wal);
        }
        return false;
    }
    store->last_append_us = clock_steady_us();
    return true;
}

/* Needs a turn, and no recent rows. */
static bool stop_log(struct store *store, struct error *error) {
    if (!put_merge_state(store, (struct merge_state){0}, error)) {
        look_for_breakage(store, error);
        return false;
    }
    wal_stop(&store->wal);
    atomic_store(&store->wal_bytes, 0);
    return true;
}

bool maintenance_free_log_room(struct store *store) {
    store->wants_merge = true; /* which makes this file free for reuse */
    if (version_frozen(store->version)) {
        return false;
    }
    return wal_trim_spare_file(&store->wal);
}

static bool freeze(struct store *store, struct error *error) {
    uint64_t generation = store->wal.header.generation;
    if (!store_check_alive(store, error)) {
        return false;
    }
    if (!wal_switch(&store->wal, error)) {
        look_for_breakage(store, error);
        return false;
    }
    store_publish_version(store, version_freeze(store->version, generation));
    store->wants_merge = false;
    atomic_store(&store->wal_bytes, store->wal.end);
    pthread_cond_broadcast(&store->has_changed);
    return true;
}

/* Needs a turn. */
static bool collect_garbage(struct store *store, uint64_t most_rows, struct progress progress,
                            struct error *error) {
    if (!store->has_garbage) {
        return true;
    }
    bool has_more = true;
    pthread_mutex_unlock(&store->write_lock);
    bool is_collected = garbage_collect(store, most_rows, progress, &has_more, error);
    pthread_mutex_lock(&store->write_lock);
    store->has_garbage = has_more;
    if (!is_collected) {
        look_for_breakage(store, error);
    }
    return is_collected;
}

static bool run_merge(struct store *store, struct merge *merge, struct error *error) {
    struct version *version = version_retain(store->version);
    merge->layer = version_frozen(version);
    merge->version = version;
    merge->next_state = (struct merge_state){store->wal.header.log_id,
                                             .generation = version->frozen_generation + 1};
    atomic_fetch_add(&store->epoch, 1);
    pthread_mutex_unlock(&store->write_lock);
    bool is_merged = merge_run(merge, store, error);
    pthread_mutex_lock(&store->write_lock);
    store->has_garbage |= merge->has_discarded;
    if (is_merged) {
        store_publish_version(store, version_without_frozen(store->version));
        atomic_fetch_add(&store->epoch, 1);
        atomic_fetch_add(&store->merge_count, 1);
        pthread_cond_broadcast(&store->has_changed);
    }
    pthread_mutex_unlock(&store->write_lock);
    version_release(version);
    pthread_mutex_lock(&store->write_lock);
    return is_merged;
}

/* Needs a turn. Does nothing unless a layer is frozen. */
static bool merge_frozen(struct store *store, struct progress progress, struct error *error) {
    struct error ignored; /* garbage can wait, and a merge that needs its room says so */
    if (!version_frozen(store->version)) {
        return true;
    }
    if (store->merge_failed_us != 0) {
        collect_garbage(store, UINT64_MAX, progress, &ignored);
    }
    if (!store_check_alive(store, error)) {
        return false;
    }
    struct merge merge = {.progress = progress};
    if (!run_merge(store, &merge, error)) {
        store->merge_failed_us = clock_steady_us();
        store->merge_error = *error;
        look_for_breakage(store, error);
        return false;
    }
    store->merge_failed_us = 0;
    collect_garbage(store, GARBAGE_ROWS_PER_MERGED_ROW * merge.rows_written, progress, &ignored);
    return true;
}

/* Needs a turn. Merges every write that came before the call. */
static bool merge_all(struct store *store, struct progress progress, struct error *error) {
    if (!merge_frozen(store, progress, error)) {
        return false;
    }
    /* A writer may have frozen the rest meanwhile, with more. */
    if (store->version && !version_frozen(store->version) && !freeze(store, error)) {
        return false;
    }
    return merge_frozen(store, progress, error);
}

static bool has_failed_lately(const struct store *store) {
    return store->merge_failed_us != 0 && clock_steady_us() < store->merge_failed_us + RETRY_US;
}

static void settle(struct store *store) {
    struct error ignored; /* the write that needs the room will meet it again */
    compaction_settle(store);
    size_t recent_bytes = version_active_bytes(store->version);
    bool is_due = store->wants_merge || recent_bytes >= store->limits.recent_bytes ||
                  store->wal.end >= wal_limit_bytes(store, recent_bytes) ||
                  version_active_point_change(store->version) < -MOST_DELETED_POINTS;
    if (is_due && recent_bytes > 0 && !version_frozen(store->version)) {
        freeze(store, &ignored);
    }
}

void store_settle(struct store *store) {
    pthread_mutex_lock(&store->write_lock);
    settle(store);
    pthread_mutex_unlock(&store->write_lock);
}

static bool has_room_for(const struct store *store, const struct batch *batch) {
    const struct store_limits *limits = &store->limits;
    size_t recent_bytes = version_active_bytes(store->version);
    uint64_t payload_bytes = spool_size(&batch->payload);
    /* A batch takes about three times its payload, unless it is so large that it will rebuild. */
    uint64_t expected_bytes = payload_bytes < limits->batch_bytes ? 3 * payload_bytes : 0;
    return recent_bytes == 0 || batch->kind == BATCH_DROP ||
           (recent_bytes + expected_bytes < limits->recent_bytes + limits->recent_bytes / 8 &&
            store->wal.end < limits->most_wal_bytes);
}

/* One step toward room: freezes, waits for whoever is at LMDB, or merges. */
static bool work_toward_room(struct store *store, struct error *error) {
    if (!version_frozen(store->version)) {
        return freeze(store, error);
    }
    if (has_failed_lately(store)) {
        *error = store->merge_error;
        return false;
    }
    if (store->current_turn != store->next_turn) {
        await_progress(store);
        return true;
    }
    begin_turn(store);
    bool is_merged = merge_frozen(store, (struct progress){0}, error);
    end_turn(store);
    return is_merged;
}

bool maintenance_make_room(struct store *store, const struct batch *batch, struct error *error) {
    settle(store);
    while (!atomic_load(&store->is_broken) && !has_room_for(store, batch)) {
        if (!work_toward_room(store, error)) {
            return false;
        }
    }
    return store_check_alive(store, error);
}

/* Positions must reach LMDB in order, so a write that has one needs all others merged too. */
static bool prepare_rebuild(struct store *store, struct write *write, uint32_t *number) {
    struct error *error = &write->error;
    struct error ignored;
    struct progress progress = {0};
    bool must_merge =
        write->has_position || version_find(store->version, slice_of(write->batch.collection));
    if (!store_check_alive(store, error) || !maintenance_start_log(store, error) ||
        (must_merge && !merge_all(store, progress, error))) {
        return false;
    }
    collect_garbage(store, UINT64_MAX, progress, &ignored);
    return store_take_number(store, number, error);
}

bool maintenance_begin_rebuild(struct store *store, struct write *write, uint32_t *number) {
    pthread_mutex_lock(&store->write_lock);
    begin_turn(store);
    bool is_prepared = prepare_rebuild(store, write, number);
    if (!is_prepared) {
        end_turn(store);
    }
    pthread_mutex_unlock(&store->write_lock);
    return is_prepared;
}

void maintenance_end_rebuild(struct store *store, const struct write *write) {
    pthread_mutex_lock(&store->write_lock);
    store->has_garbage = true;
    if (!write->has_succeeded) {
        look_for_breakage(store, &write->error);
    }
    end_turn(store);
    pthread_mutex_unlock(&store->write_lock);
    malloc_trim(0);
}

/* Needs a turn. */
static bool checkpoint(struct store *store, struct progress progress, struct error *error) {
    if (!store_check_alive(store, error) || !merge_all(store, progress, error)) {
        return false;
    }
    if (store->version || !wal_is_in_use(&store->wal)) {
        return true;
    }
    return stop_log(store, error);
}

bool store_checkpoint(struct store *store, struct progress progress, struct error *error) {
    pthread_mutex_lock(&store->write_lock);
    begin_turn(store);
    bool is_done = checkpoint(store, progress, error);
    end_turn(store);
    pthread_mutex_unlock(&store->write_lock);
    return is_done;
}

bool store_collect_garbage(struct store *store, bool *has_more, struct error *error) {
    pthread_mutex_lock(&store->write_lock);
    begin_turn(store);
    bool is_collected = collect_garbage(store, 1, (struct progress){0}, error);
    *has_more = store->has_garbage;
    end_turn(store);
    pthread_mutex_unlock(&store->write_lock);
    return is_collected;
}

static bool is_idle(const struct store *store) {
    return wal_is_in_use(&store->wal) && clock_steady_us() > store->last_append_us + IDLE_US;
}

static bool is_maintenance_due(const struct store *store) {
    return !atomic_load(&store->is_broken) && !has_failed_lately(store) &&
           (version_frozen(store->version) || store->has_garbage || is_idle(store));
}

/* Needs a turn. */
static bool maintain(struct store *store, struct progress progress, struct error *error) {
    if (version_frozen(store->version)) {
        return merge_frozen(store, progress, error);
    }
    bool is_done = true;
    if (is_idle(store)) {
        is_done = checkpoint(store, progress, error);
        malloc_trim(0);
    } else {
        is_done = collect_garbage(store, 1, progress, error);
    }
    store->merge_failed_us = is_done ? 0 : clock_steady_us();
    if (!is_done) {
        store->merge_error = *error;
    }
    return is_done;
}

enum maintenance store_maintain(struct store *store, struct progress progress,
                                struct error *error) {
    enum maintenance result = MAINTENANCE_NONE_DUE;
    pthread_mutex_lock(&store->write_lock);
    if (is_maintenance_due(store)) {
        begin_turn(store);
        result = maintain(store, progress, error) ? MAINTENANCE_DONE_SOME : MAINTENANCE_FAILED;
        end_turn(store);
    }
    pthread_mutex_unlock(&store->write_lock);
    return result;
}

void store_await_maintenance(struct store *store, const atomic_bool *is_stopping) {
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    until.tv_sec += 1;
    pthread_mutex_lock(&store->write_lock);
    if (!atomic_load(is_stopping) && !is_maintenance_due(store)) {
        pthread_cond_clockwait(&store->has_changed, &store->write_lock, CLOCK_MONOTONIC, &until);
    }
    pthread_mutex_unlock(&store->write_lock);
}

void store_wake_maintenance(struct store *store) {
    pthread_mutex_lock(&store->write_lock);
    pthread_cond_broadcast(&store->has_changed);
    pthread_mutex_unlock(&store->write_lock);
}
