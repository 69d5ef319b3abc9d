#include "store/environment.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "store/catalog.h"
#include "store/crash_guard.h"
#include "store/directory.h"
#include "store/key_order.h"
#include "store/page_size.h"
#include "store/truncation.h"

/* Only address space is reserved, so there is nothing to tune. Sanitizers allow less. */
#define MAP_MOST_BYTES ((size_t)1 << (sizeof(size_t) > 4 ? 44 : 31))
#define MAP_LEAST_BYTES ((size_t)1 << 26)
/* What a limit on the address space must leave for the heap, the stacks and the libraries. */
#define OTHER_ADDRESS_BYTES ((size_t)640 << 20)

static size_t file_bytes_at(const char *path, unsigned flags) {
    struct buffer file = {0};
    struct stat status;
    buffer_printf(&file, "%s%s", path, flags & MDB_NOSUBDIR ? "" : "/" STORE_FILE_NAME);
    size_t bytes = stat(file.data, &status) == 0 ? (size_t)status.st_size : 0;
    buffer_free(&file);
    return bytes;
}

/* Under a limit the map takes half of what can be spared, since a backup or a migration maps a
 * second file. A file that is nearly so large already gets more, so that it can still take writes.
 */
static size_t choose_map_bytes(size_t file_bytes, size_t room_bytes) {
    size_t limit = memory_address_limit();
    size_t spare = limit > OTHER_ADDRESS_BYTES ? limit - OTHER_ADDRESS_BYTES : 0;
    size_t bytes = room_bytes == SIZE_MAX ? spare / 2 : file_bytes + room_bytes;
    if (room_bytes == SIZE_MAX && bytes < file_bytes + file_bytes / 2) {
        bytes = file_bytes + file_bytes / 2;
    }
    bytes = bytes < spare ? bytes : spare;
    bytes = bytes < MAP_MOST_BYTES ? bytes : MAP_MOST_BYTES;
    return bytes > MAP_LEAST_BYTES ? bytes >> 20 << 20 : MAP_LEAST_BYTES;
}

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
                             size_t room_bytes, struct error *error) {
    int status = ENOMEM;
    for (size_t map_bytes = choose_map_bytes(file_bytes_at(path, flags), room_bytes);
         (status == ENOMEM || status == EINVAL) && map_bytes >= MAP_LEAST_BYTES; map_bytes /= 2) {
        status = open_with_map(&store->environment, path, flags, map_bytes);
    }
    if (status == MDB_INVALID || status == MDB_VERSION_MISMATCH) {
        return fail_foreign(error);
    }
    if (status == ENOMEM) {
        return FAIL(
            error, ERROR_INTERNAL,
            "there is too little address space to map the file; raise ulimit -v or LimitAS");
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
        mdb_set_compare(txn->handle, *handle,
                        table == TABLE_TERMS ? key_order_compare_terms : key_order_compare);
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
    txn->store->format = version;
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
    struct slice mapped;
    if (store->access == STORE_WRITE && txn_get(txn, TABLE_META, META_FORMAT_KEY, &mapped)) {
        read_ahead_attach(&store->read_ahead, mapped.data);
    }
    txn->is_writing = true; /* only a commit, even a reader's, keeps the tables open */
    return txn_end(txn, error);
}

struct open_attempt {
    struct store *store;
    const char *path;
    unsigned flags;
    size_t room_bytes;
    bool is_trusted;
    struct txn txn;
    struct error *error;
};

static bool try_opening(void *context) {
    struct open_attempt *attempt = context;
    struct store *store = attempt->store;
    if (!open_environment(store, attempt->path, attempt->flags, attempt->room_bytes,
                          attempt->error)) {
        return false;
    }
    if (!attempt->is_trusted && !truncation_check(store->environment, attempt->error)) {
        return false;
    }
    return open_tables(store, &attempt->txn, attempt->error);
}

bool environment_open(struct store *store, const char *path, unsigned flags, size_t room_bytes,
                      bool is_trusted, struct error *error) {
    if (store->access == STORE_WRITE) {
        flags |= MDB_NORDAHEAD; /* any other is opened to be read from end to end */
    }
    struct open_attempt attempt = {store, path, flags, room_bytes, is_trusted, .error = error};
    if (is_trusted) {
        return try_opening(&attempt);
    }
    bool has_crashed;
    bool is_open = crash_guard_run(try_opening, &attempt, &has_crashed);
    if (has_crashed) {
        txn_end(&attempt.txn, error);
        return fail_foreign(error);
    }
    return is_open;
}

void environment_close(struct store *store) {
    mdb_env_close(store->environment);
    store->environment = NULL;
    store->read_ahead.map = NULL;
}

/* Nobody reads it before it is flushed and renamed, so its commits need neither locks nor flushes.
 */
bool environment_create_partial(struct store *store, struct error *error) {
    unlinkat(store->directory_file, PARTIAL_FILE_NAME, 0);
    if (!page_size_prepare_file(store->directory_file, PARTIAL_FILE_NAME, error)) {
        return false;
    }
    struct buffer path = {0};
    buffer_printf(&path, "%s/" PARTIAL_FILE_NAME, store->directory);
    bool is_open =
        open_environment(store, path.data, MDB_NOSUBDIR | MDB_NOLOCK | MDB_NOSYNC, SIZE_MAX, error);
    buffer_free(&path);
    if (!is_open) {
        return false;
    }
    store->format = FORMAT_VERSION;
    return write_empty_tables(store, error);
}

bool environment_has_unsafe_pages(const struct store *store) {
    MDB_stat statistics;
    return mdb_env_stat(store->environment, &statistics) == MDB_SUCCESS &&
           !page_size_is_safe(statistics.ms_psize);
}
