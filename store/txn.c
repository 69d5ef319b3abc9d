#include "store/txn.h"

#include <errno.h>
#include <unistd.h>

#include "base/clock.h"

/* A review takes a system call. Work is counted in cursor moves; a snapshot stands for those of the
 * planner, which has cursors of its own. */
enum { WORK_BETWEEN_REVIEWS = 4096, WORK_OF_A_BEGINNING = 32 };

bool lmdb_succeeded(int status, struct error *error) {
    switch (status) {
    case MDB_SUCCESS:
        return true;
    case ENOSPC:
    case EDQUOT:
    case EFBIG:
    case MDB_MAP_FULL:
        return FAIL(error, ERROR_STORAGE_FULL, "there is no room to store this: %s",
                    mdb_strerror(status));
    case EIO: /* also what LMDB makes of a short write */
        return FAIL(error, ERROR_STORAGE_FULL, "the disk is full or failing: %s",
                    mdb_strerror(status));
    case MDB_CORRUPTED:
    case MDB_PAGE_NOTFOUND:
        return FAIL(error, ERROR_CORRUPT, "the store is damaged: %s", mdb_strerror(status));
    case EAGAIN: /* from the lock that LMDB takes on its reader's process id */
        return FAIL(error, ERROR_INTERNAL,
                    "another process that uses this directory has the same process id, %d, as "
                    "happens between containers; run both in one PID namespace, or this one under "
                    "an init or a shell",
                    (int)getpid());
    default:
        return FAIL(error, ERROR_INTERNAL, "the store failed: %s", mdb_strerror(status));
    }
}

bool txn_fail(struct txn *txn, const struct error *error) {
    if (!txn->has_failed) {
        txn->has_failed = true;
        txn->error = *error;
    }
    return false;
}

bool txn_fail_damaged(struct txn *txn, enum table table) {
    struct error error;
    error_set(&error, ERROR_CORRUPT, "the store's %s table is damaged; run zgeo check",
              TABLE_NAMES[table]);
    return txn_fail(txn, &error);
}

void txn_end_sorter(struct txn *txn, struct sorter *sorter) {
    struct error error;
    if (!sorter_end(sorter, &error)) {
        txn_fail(txn, &error);
    }
}

bool txn_check(struct txn *txn, int status) {
    if (status != MDB_SUCCESS && status != MDB_NOTFOUND && !txn->has_failed) {
        txn->has_failed = !lmdb_succeeded(status, &txn->error);
    }
    return status == MDB_SUCCESS;
}

static uint64_t used_file_bytes(const struct store *store) {
    MDB_envinfo info = {0};
    MDB_stat statistics = {0};
    mdb_env_info(store->environment, &info);
    mdb_env_stat(store->environment, &statistics);
    return (uint64_t)(info.me_last_pgno + 1) * statistics.ms_psize;
}

static int file_of(const struct store *store) {
    mdb_filehandle_t file = -1;
    mdb_env_get_fd(store->environment, &file);
    return file;
}

static void note_work(struct txn *txn, unsigned work) {
    txn->work_since_review += work;
    if (txn->work_since_review >= WORK_BETWEEN_REVIEWS) {
        txn->work_since_review = 0;
        read_ahead_review(&txn->store->read_ahead, used_file_bytes(txn->store),
                          read_ahead_count_faults(), clock_steady_us());
    }
}

void txn_read_ahead(struct txn *txn) {
    if (!txn->reads_ahead) {
        txn->reads_ahead = true;
        read_ahead_hold(&txn->store->read_ahead);
    }
}

void txn_expect_pages(struct txn *txn, uint64_t page_count) {
    if (read_ahead_pays(page_count, used_file_bytes(txn->store))) {
        txn_read_ahead(txn);
    }
}

static void stop_reading_ahead(struct txn *txn) {
    if (txn->reads_ahead) {
        txn->reads_ahead = false;
        read_ahead_release(&txn->store->read_ahead);
    }
}

void txn_begin(struct txn *txn, struct store *store, bool is_writing) {
    txn->store = store;
    txn->is_writing = is_writing;
    txn->has_failed = false;
    note_work(txn, WORK_OF_A_BEGINNING);
    if (txn->handle) {
        txn_check(txn, mdb_txn_renew(txn->handle));
    } else {
        txn_check(txn, mdb_txn_begin(store->environment, NULL, is_writing ? 0 : MDB_RDONLY,
                                     &txn->handle));
    }
}

void txn_pause(struct txn *txn) {
    if (txn->handle) {
        mdb_txn_reset(txn->handle);
    }
    txn->stale_cursors = ~0U;
    stop_reading_ahead(txn);
}

static void commit_or_abort(struct txn *txn) {
    for (int table = 0; table < TABLE_COUNT; table++) {
        mdb_cursor_close(txn->cursors[table]);
        txn->cursors[table] = NULL;
    }
    if (txn->is_writing && !txn->has_failed) {
        txn_check(txn, mdb_txn_commit(txn->handle));
    } else {
        mdb_txn_abort(txn->handle);
    }
    txn->handle = NULL;
}

bool txn_end(struct txn *txn, struct error *error) {
    commit_or_abort(txn);
    stop_reading_ahead(txn);
    /* A commit that failed may be on disk all the same, with pages beyond those known as used.
     * LMDB's lock is free by now, but a bulk load still has the file to itself. */
    if (txn->huge_pages.prepared_bytes > 0 && !txn->has_failed) {
        huge_pages_trim(&txn->huge_pages, file_of(txn->store), used_file_bytes(txn->store));
    }
    if (txn->has_failed) {
        *error = txn->error;
    }
    return !txn->has_failed;
}

void txn_commit_and_go_on(struct txn *txn) {
    if (txn->has_failed) {
        return;
    }
    if (txn->is_bulk_load) { /* room for the next commit too, which may be txn_end's */
        huge_pages_prepare(&txn->huge_pages, file_of(txn->store),
                           used_file_bytes(txn->store) + txn->store->limits.dirty_bytes);
    }
    commit_or_abort(txn);
    if (!txn->has_failed) {
        txn_begin(txn, txn->store, true);
    }
}

void txn_open_cursor(struct txn *txn, enum table table, MDB_cursor **cursor) {
    if (txn->has_failed) {
        return;
    }
    if (*cursor) {
        txn_check(txn, mdb_cursor_renew(txn->handle, *cursor));
    } else {
        txn_check(txn, mdb_cursor_open(txn->handle, txn->store->tables[table], cursor));
    }
}

MDB_cursor *txn_cursor(struct txn *txn, enum table table) {
    MDB_cursor **cursor = &txn->cursors[table];
    if (txn->has_failed) {
        return NULL;
    }
    if (!*cursor || txn->stale_cursors >> table & 1) {
        txn_open_cursor(txn, table, cursor);
    }
    txn->stale_cursors &= ~(1U << table);
    return txn->has_failed ? NULL : *cursor;
}

static bool move(struct txn *txn, enum table table, MDB_cursor_op operation, struct slice sought,
                 struct slice prefix, struct entry *entry) {
    MDB_cursor *cursor = txn_cursor(txn, table);
    MDB_val key = val_of_slice(sought);
    MDB_val value;
    note_work(txn, 1);
    if (!cursor || !txn_check(txn, mdb_cursor_get(cursor, &key, &value, operation)) ||
        !slice_starts_with(slice_of_val(key), prefix)) {
        return false;
    }
    *entry = (struct entry){slice_after(slice_of_val(key), prefix.size), slice_of_val(value)};
    return true;
}

bool txn_get(struct txn *txn, enum table table, struct slice key, struct slice *value) {
    struct entry entry = {0};
    bool is_found = move(txn, table, MDB_SET, key, (struct slice){0}, &entry);
    *value = entry.value;
    return is_found;
}

bool txn_seek(struct txn *txn, enum table table, struct slice key, struct slice prefix,
              struct entry *entry) {
    return move(txn, table, MDB_SET_RANGE, key, prefix, entry);
}

bool txn_next(struct txn *txn, enum table table, struct slice prefix, struct entry *entry) {
    return move(txn, table, MDB_NEXT, (struct slice){0}, prefix, entry);
}

static void put(struct txn *txn, enum table table, MDB_val key, MDB_val value, unsigned flags) {
    MDB_cursor *cursor = txn_cursor(txn, table);
    if (cursor) {
        txn_check(txn, mdb_cursor_put(cursor, &key, &value, flags));
    }
}

void txn_put(struct txn *txn, enum table table, struct slice key, struct slice value) {
    put(txn, table, val_of_slice(key), val_of_slice(value), 0);
}

void txn_put_u64(struct txn *txn, enum table table, struct slice key, uint64_t value) {
    char bytes[8];
    be64_write(bytes, value);
    txn_put(txn, table, key, (struct slice){bytes, sizeof bytes});
}

void txn_append(struct txn *txn, enum table table, struct slice key, struct slice value) {
    put(txn, table, val_of_slice(key), val_of_slice(value), MDB_APPEND);
}

void txn_delete_current(struct txn *txn, enum table table) {
    txn_check(txn, mdb_cursor_del(txn->cursors[table], 0));
}

bool txn_delete(struct txn *txn, enum table table, struct slice key) {
    struct slice value;
    if (!txn_get(txn, table, key, &value)) {
        return false;
    }
    txn_delete_current(txn, table);
    return !txn->has_failed;
}

bool txn_get_u64(struct txn *txn, enum table table, struct slice key, uint64_t *value) {
    struct slice bytes;
    if (!txn_get(txn, table, key, &bytes)) {
        return false;
    }
    if (bytes.size != 8) {
        return txn_fail_damaged(txn, table);
    }
    *value = be64_read(bytes.data);
    return true;
}

bool txn_fetch(struct txn *txn, uint32_t number, struct row *row) {
    struct key key;
    struct slice value;
    if (!txn_get(txn, TABLE_POINTS, key_of_point(&key, number, row->z, row->id), &value) ||
        !value_decode(value, row)) {
        return txn_fail_damaged(txn, TABLE_POINTS);
    }
    return true;
}

bool txn_get_point(struct txn *txn, uint32_t number, struct slice id, struct row *row) {
    struct key key;
    row->id = id;
    if (!txn_get_u64(txn, TABLE_IDS, key_of_id(&key, number, id), &row->z)) {
        return false;
    }
    return txn_fetch(txn, number, row);
}
