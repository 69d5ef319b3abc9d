#include "store/store.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "store/catalog.h"
#include "store/directory.h"
#include "store/environment.h"
#include "store/fences/hooks.h"
#include "store/migrate.h"
#include "store/replay.h"
#include "store/snapshot.h"
#include "store/write/compaction.h"

/* The lock file has a cache line for each reader, and a few for its header. */
enum { LOCK_FILE_BYTES = (MAX_READERS + 4) * 64 };

/* The worst moment has a frozen layer, a second set of recent rows, the copy that compacts those, a
 * batch, and a merge with its sorting and its pages. */
static struct store_limits limits_for(uint64_t write_memory_bytes) {
    size_t part = (write_memory_bytes ? write_memory_bytes : STORE_DEFAULT_WRITE_MEMORY_BYTES) / 32;
    size_t most_batch_bytes = WAL_FRAME_MAX_BYTES / 2;
    return (struct store_limits){
        .recent_bytes = 5 * part,
        .small_layer_bytes = part / 32,
        .batch_bytes = 3 * part < most_batch_bytes ? 3 * part : most_batch_bytes,
        .layer_bytes = 4 * part,
        .dirty_bytes = 2 * part,
        .sort_bytes = 5 * part,
        .least_wal_bytes = 2 * part,
        .most_wal_bytes = 12 * part,
    };
}

/* Under another name first, so that a data file without tables always means damage. */
static bool create(struct store *store, struct error *error) {
    bool is_written = environment_create_partial(store, error);
    if (is_written) {
        is_written = lmdb_succeeded(mdb_env_sync(store->environment, true), error);
    }
    environment_close(store);
    if (!is_written) {
        return false;
    }
    return directory_publish_partial(store->directory_file, error);
}

static bool ensure_file(struct store *store, enum store_access access, struct error *error) {
    enum { LEAST_FILE_BYTES = 2 * 4096 }; /* LMDB's two header pages */
    struct stat status;
    if (fstatat(store->directory_file, STORE_FILE_NAME, &status, 0) == 0) {
        if (status.st_size >= LEAST_FILE_BYTES) {
            return true;
        }
        return FAIL(error, ERROR_CORRUPT, "the file is %s; restore a backup",
                    status.st_size == 0 ? "empty" : "truncated, or not a zgeo store");
    }
    if (errno != ENOENT || access == STORE_READ ||
        directory_has(store->directory_file, STORE_FILE_NAME)) {
        return FAIL_ERRNO(error, "cannot open the file");
    }
    if (directory_has(store->directory_file, LOCK_FILE_NAME)) {
        return FAIL(error, ERROR_CORRUPT,
                    "the file is missing from a directory that had one; restore a backup, or "
                    "remove lock.mdb too to start empty");
    }
    return create(store, error);
}

/* Without a lock file, LMDB has more to say. */
static void lock_as_reader(struct store *store) {
    store->reader_lock_file = openat(store->directory_file, LOCK_FILE_NAME, O_RDONLY | O_CLOEXEC);
    if (store->reader_lock_file >= 0) {
        flock(store->reader_lock_file, LOCK_SH);
    }
}

static bool open_file(struct store *store, struct error *error) {
    if (!ensure_file(store, store->access, error) ||
        !directory_reserve(store->directory_file, LOCK_FILE_NAME, LOCK_FILE_BYTES, error)) {
        return false;
    }
    if (store->access == STORE_READ) {
        lock_as_reader(store);
    }
    return environment_open(store, store->directory, store->access == STORE_READ ? MDB_RDONLY : 0,
                            SIZE_MAX, false, error);
}

static uint32_t highest_number(const struct version *version, uint32_t number) {
    for (size_t at = 0; at < version_layer_count(version); at++) {
        for (size_t which = 0; which < version->layers[at]->delta_count; which++) {
            uint32_t used = version->layers[at]->deltas[which]->collection.number;
            number = used > number ? used : number;
        }
    }
    return number;
}

static bool recover(struct store *store, struct error *error) {
    struct txn txn = {0};
    txn_begin(&txn, store, false);
    struct merge_state state = catalog_get_merge_state(&txn);
    uint64_t last_number = catalog_last_number(&txn);
    store->has_garbage = catalog_next_discarded(&txn, 0, &(uint32_t){0});
    if (!txn_end(&txn, error)) {
        return false;
    }
    struct replay replay = {0};
    if (state.generation == 0) {
        wal_set_aside_foreign(store->directory_file);
    } else if (!replay_log(store->directory_file, &state, &replay, error)) {
        return false;
    }
    atomic_store(&store->version, replay.version);
    store->last_number =
        highest_number(replay.version, last_number < COLLECTION_NUMBER_MAX ? (uint32_t)last_number
                                                                           : COLLECTION_NUMBER_MAX);
    store->last_append_us = clock_steady_us();
    atomic_store(&store->wal_bytes, replay.end);
    if (state.generation == 0) {
        return true;
    }
    return wal_resume(&store->wal, replay.header, replay.last_frame, replay.end, error);
}

static bool prepare_for_writing(struct store *store, struct progress migration,
                                struct error *error) {
    unlinkat(store->directory_file, PARTIAL_FILE_NAME, 0); /* of a migration that was cut short */
    if (migration_is_needed(store) && !migrate(store, migration, error)) {
        return false;
    }
    if (store->format != FORMAT_VERSION) {
        return FAIL(error, ERROR_CORRUPT, "the store's meta table is damaged; run zgeo check");
    }
    store->write_snapshot = snapshot_new(store);
    return recover(store, error) && fences_open(store, error);
}

struct store *store_open_with(const char *directory, enum store_access access,
                              struct store_options options, struct error *error) {
    int directory_file = directory_open(directory, access == STORE_WRITE, error);
    if (directory_file < 0) {
        return NULL;
    }
    struct store *store = memory_new(1, sizeof *store);
    store->directory = memory_copy_text(directory, strlen(directory));
    store->directory_file = store->wal.directory = directory_file;
    store->reader_lock_file = -1;
    store->access = access;
    store->limits = limits_for(options.write_memory_bytes);
    pthread_mutex_init(&store->version_lock, NULL);
    pthread_mutex_init(&store->write_lock, NULL);
    pthread_cond_init(&store->has_changed, NULL);
    sem_init(&store->wants_compaction, 0, 0);
    if (!open_file(store, error) ||
        (access == STORE_WRITE && !prepare_for_writing(store, options.migration, error))) {
        error_prefix(error, "%s/" STORE_FILE_NAME ": ", directory);
        store_close(store);
        return NULL;
    }
    store_forget_dead_readers(store);
    return store;
}

bool store_exists(const char *directory) {
    struct error ignored;
    int file = directory_open(directory, false, &ignored);
    bool exists = file >= 0 && directory_has(file, STORE_FILE_NAME);
    if (file >= 0) {
        close(file);
    }
    return exists;
}

bool store_check_unused(const char *directory, struct error *error) {
    if (!store_exists(directory)) {
        return true;
    }
    int file = directory_open(directory, true, error);
    if (file < 0) {
        return false;
    }
    close(file);
    return true;
}

void store_close(struct store *store) {
    if (store) {
        fences_close(store);
        snapshot_free(store->write_snapshot);
        compaction_discard(store);
        version_release(atomic_load(&store->version));
        if (atomic_load(&store->is_broken)) {
            store->wal.is_broken = true; /* whatever the files hold may be needed */
        }
        wal_close(&store->wal);
        environment_close(store);
        if (store->reader_lock_file >= 0) {
            close(store->reader_lock_file);
        }
        close(store->directory_file);
        free(store->directory);
        free(store);
    }
}

const char *store_directory(const struct store *store) {
    return store->directory;
}

uint64_t store_file_bytes(const struct store *store) {
    struct stat status;
    bool is_known = fstatat(store->directory_file, STORE_FILE_NAME, &status, 0) == 0;
    return is_known ? (uint64_t)status.st_size : 0;
}

void store_forget_dead_readers(struct store *store) {
    mdb_reader_check(store->environment, NULL);
}
