#include "store/store.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "store/catalog.h"
#include "store/crash_guard.h"
#include "store/directory.h"
#include "store/key_order.h"
#include "store/truncation.h"

/* Only address space is reserved, so there is nothing to tune. Sanitizers and LimitAS allow less.
 */
#define MAP_MOST_BYTES ((size_t)1 << (sizeof(size_t) > 4 ? 44 : 31))
#define MAP_LEAST_BYTES ((size_t)1 << 26)

#define LOCK_FILE_NAME "lock.mdb"

/* The lock file has a cache line for each reader, and a few for its header. */
enum { MAX_READERS = 1024, LOCK_FILE_BYTES = (MAX_READERS + 4) * 64 };

static int open_with_map(MDB_env **environment, const char *path, unsigned flags,
                         size_t map_bytes) {
    int status = mdb_env_create(environment);
    if (status != MDB_SUCCESS) {
        return status;
    }
    mdb_env_set_maxdbs(*environment, TABLE_COUNT);
    mdb_env_set_maxreaders(*environment, MAX_READERS);
    mdb_env_set_mapsize(*environment, map_bytes);
    status = mdb_env_open(*environment, path, flags | MDB_NOTLS, 0666);
    if (status != MDB_SUCCESS) {
        mdb_env_close(*environment);
        *environment = NULL;
    }
    return status;
}

static bool fail_foreign(struct error *error) {
    return FAIL(error, ERROR_CORRUPT, "the file is not a zgeo store, or its start is damaged");
}

static bool open_environment(struct store *store, const char *path, unsigned flags,
                             struct error *error) {
    int status = ENOMEM;
    for (size_t map_bytes = MAP_MOST_BYTES;
         (status == ENOMEM || status == EINVAL) && map_bytes >= MAP_LEAST_BYTES; map_bytes /= 2) {
        status = open_with_map(&store->environment, path, flags, map_bytes);
    }
    if (status == MDB_INVALID || status == MDB_VERSION_MISMATCH) {
        return fail_foreign(error);
    }
    if (status == EACCES) {
        return FAIL(
            error, ERROR_INTERNAL,
            "permission denied; this user must be able to %s the file and to write " LOCK_FILE_NAME
            " beside it",
            flags & MDB_RDONLY ? "read" : "write");
    }
    if (status == MDB_SUCCESS) {
        return true;
    }
    return FAIL(error, ERROR_INTERNAL, "cannot open the file: %s", mdb_strerror(status));
}

static bool open_table(struct txn *txn, enum table table, unsigned flags) {
    MDB_dbi *handle = &txn->store->tables[table];
    if (txn->has_failed ||
        mdb_dbi_open(txn->handle, TABLE_NAMES[table], flags, handle) != MDB_SUCCESS) {
        return false;
    }
    if (table != TABLE_META) {
        mdb_set_compare(txn->handle, *handle, key_order_compare);
    }
    return true;
}

static bool write_empty_tables(struct store *store, struct error *error) {
    struct txn txn = {0};
    txn_begin(&txn, store, true);
    for (enum table table = 0; table < TABLE_COUNT; table++) {
        if (!open_table(&txn, table, MDB_CREATE)) {
            txn_fail_damaged(&txn, table);
        }
    }
    txn_put_u64(&txn, TABLE_META, META_FORMAT_KEY, FORMAT_VERSION);
    return txn_end(&txn, error);
}

/* Under another name first, so that a data file without tables always means damage. */
static bool create(struct store *store, struct error *error) {
    struct buffer path = {0};
    buffer_printf(&path, "%s/" PARTIAL_FILE_NAME, store->directory);
    unlinkat(store->directory_file, PARTIAL_FILE_NAME, 0);
    bool is_written = open_environment(store, path.data, MDB_NOSUBDIR | MDB_NOLOCK, error);
    if (is_written) {
        is_written = write_empty_tables(store, error);
    }
    buffer_free(&path);
    mdb_env_close(store->environment);
    store->environment = NULL;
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

static bool read_format(struct txn *txn, struct error *error) {
    uint64_t version;
    if (!open_table(txn, TABLE_META, 0) ||
        !txn_get_u64(txn, TABLE_META, META_FORMAT_KEY, &version) || version == 0) {
        return fail_foreign(error);
    }
    if (version > FORMAT_VERSION) {
        return FAIL(error, ERROR_CORRUPT,
                    "the store has format %" PRIu64
                    ", which is newer than this zgeo reads (%d); upgrade zgeo",
                    version, FORMAT_VERSION);
    }
    for (enum table table = 0; table < TABLE_META; table++) {
        if (!open_table(txn, table, 0)) {
            return FAIL(error, ERROR_CORRUPT, "the %s table is missing", TABLE_NAMES[table]);
        }
    }
    return true;
}

static bool open_tables(struct store *store, struct txn *txn, struct error *error) {
    txn_begin(txn, store, false);
    if (!txn->has_failed && !read_format(txn, error)) {
        txn_fail(txn, error);
    }
    txn->is_writing = true; /* only a commit, even a reader's, keeps the tables open */
    return txn_end(txn, error);
}

struct open_attempt {
    struct store *store;
    unsigned flags;
    struct txn txn;
    struct error *error;
};

static bool try_opening(void *context) {
    struct open_attempt *attempt = context;
    struct store *store = attempt->store;
    if (!open_environment(store, store->directory, attempt->flags, attempt->error) ||
        !truncation_check(store->environment, attempt->error)) {
        return false;
    }
    return open_tables(store, &attempt->txn, attempt->error);
}

static bool open_file(struct store *store, enum store_access access, struct error *error) {
    struct open_attempt attempt = {store, access == STORE_READ ? MDB_RDONLY : 0, .error = error};
    bool has_crashed;
    bool is_open = crash_guard_run(try_opening, &attempt, &has_crashed);
    if (has_crashed) {
        txn_end(&attempt.txn, error);
        return fail_foreign(error);
    }
    return is_open;
}

struct store *store_open(const char *directory, enum store_access access, struct error *error) {
    int directory_file = directory_open(directory, access == STORE_WRITE, error);
    if (directory_file < 0) {
        return NULL;
    }
    struct store *store = memory_new(1, sizeof *store);
    store->directory = memory_copy_text(directory, strlen(directory));
    store->directory_file = directory_file;
    if (!ensure_file(store, access, error) ||
        !directory_reserve(directory_file, LOCK_FILE_NAME, LOCK_FILE_BYTES, error) ||
        !open_file(store, access, error)) {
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
        mdb_env_close(store->environment);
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
