#include "store/migrate.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "store/catalog.h"
#include "store/directory.h"
#include "store/environment.h"
#include "store/write/rebuild.h"

enum { READER_POLL_US = 100 * 1000 };

struct migration {
    struct store *old;
    struct store new;
    struct progress progress;
    uint64_t total_points;
    uint64_t done_points;
    uint64_t current_points; /* of the collection in hand */
};

/* A store with a log in use is left as it is, until a clean stop has made its file whole. */
bool migration_is_needed(struct store *store) {
    struct txn txn = {0};
    struct error ignored; /* the replay meets it again */
    if (store->format == FORMAT_VERSION && !environment_has_unsafe_pages(store)) {
        return false;
    }
    txn_begin(&txn, store, false);
    bool has_log = catalog_get_merge_state(&txn).generation != 0;
    return txn_end(&txn, &ignored) && !has_log;
}

static void report(void *context, double share) {
    const struct migration *migration = context;
    double points = (double)migration->done_points + share * (double)migration->current_points;
    progress_report(migration->progress, points / (double)(migration->total_points + 1));
}

static void copy_collections(struct migration *migration, struct txn *old) {
    for (struct collection each = {0}; catalog_next(old, each.name, &each);) {
        migration->total_points += each.point_count;
    }
    uint32_t number = 0;
    for (struct collection each = {0}; catalog_next(old, each.name, &each);) {
        struct write write = {.progress = {report, migration}};
        batch_init(&write.batch, BATCH_CREATE, each.name, 0, migration->old->directory);
        migration->current_points = each.point_count;
        report(migration, 0);
        rebuild_apply(migration->old, &migration->new, ++number, &write, SLICE(""));
        if (!write.has_succeeded) {
            txn_fail(old, &write.error);
        }
        migration->done_points += each.point_count;
    }
}

/* Oldest first, so that the last position written is the store's. */
static bool copy_log_position(struct migration *migration, struct txn *old, struct error *error) {
    struct log_position last = catalog_get_position(old);
    struct txn new = {0};
    txn_begin(&new, &migration->new, true);
    for (uint64_t sequence = last.sequence > LOG_NOTE_COUNT ? last.sequence - LOG_NOTE_COUNT + 1
                                                            : 1;
         sequence < last.sequence && !old->has_failed; sequence++) {
        catalog_put_position(&new, &(struct log_position){.sequence = sequence,
                                                          .note = catalog_get_note(old, sequence)});
    }
    if (last.log_id != 0) {
        catalog_put_position(&new, &last);
    }
    return txn_end(&new, error);
}

/* The new file is no more open to others than the old, from before it holds any data. */
static void copy_owner(int directory) {
    struct stat old;
    if (fstatat(directory, STORE_FILE_NAME, &old, 0) == 0) {
        (void)!fchownat(directory, PARTIAL_FILE_NAME, old.st_uid, old.st_gid, 0);
        fchmodat(directory, PARTIAL_FILE_NAME, old.st_mode & 0777, 0);
    }
}

static bool write_new_file(struct migration *migration, struct error *error) {
    if (!environment_create_partial(&migration->new, error)) {
        return false;
    }
    copy_owner(migration->new.directory_file);
    struct txn old = {0};
    txn_begin(&old, migration->old, false);
    txn_read_ahead(&old);
    copy_collections(migration, &old);
    if (!old.has_failed && !copy_log_position(migration, &old, error)) {
        txn_fail(&old, error);
    }
    if (!txn_end(&old, error)) {
        return false;
    }
    return lmdb_succeeded(mdb_env_sync(migration->new.environment, true), error);
}

/* Release 0.1 takes no flock, but LMDB has every process share a lock on the first byte. Opening
 * the environment turns our exclusive lock on it into such a share. */
static bool has_readers(int lock_file) {
    if (flock(lock_file, LOCK_EX | LOCK_NB) != 0) {
        return errno == EWOULDBLOCK;
    }
    struct flock first_byte = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_len = 1};
    return fcntl(lock_file, F_SETLK, &first_byte) != 0 && (errno == EAGAIN || errno == EACCES);
}

/* LMDB's lock file serves one data file at a time, so the old must have no reader left. The lock is
 * held until the new one is open, and kept in the store, since closing a descriptor of the lock
 * file would drop LMDB's own locks. */
static bool replace_file(struct migration *migration, struct error *error) {
    struct store *store = migration->old;
    environment_close(store);
    store->reader_lock_file = openat(store->directory_file, LOCK_FILE_NAME, O_RDWR | O_CLOEXEC);
    while (has_readers(store->reader_lock_file)) {
        progress_report(migration->progress, 1);
        usleep(READER_POLL_US);
    }
    bool is_open = false;
    if (directory_publish_partial(store->directory_file, error)) {
        is_open = environment_open(store, store->directory, 0, SIZE_MAX, false, error);
    }
    flock(store->reader_lock_file, LOCK_UN);
    return is_open;
}

bool migrate(struct store *store, struct progress progress, struct error *error) {
    struct migration migration = {store,
                                  {.directory = store->directory,
                                   .directory_file = store->directory_file,
                                   .limits = store->limits},
                                  .progress = progress};
    progress_report(progress, 0);
    bool is_written = write_new_file(&migration, error);
    environment_close(&migration.new);
    if (!is_written) {
        unlinkat(store->directory_file, PARTIAL_FILE_NAME, 0);
        error_prefix(error, "cannot migrate the store, which needs room for a second copy for a "
                            "while; it is unchanged: ");
        return false;
    }
    return replace_file(&migration, error);
}
