#include "store/row_cursor.h"

static bool has_prefix(const struct row_cursor *rows, MDB_val key) {
    const char *bytes = key.mv_data;
    /* Most prefixes are one byte, which needs no call to memcmp. */
    return key.mv_size >= rows->prefix_size && bytes[0] == rows->key.bytes[0] &&
           (rows->prefix_size == 1 || memcmp(bytes, rows->key.bytes, rows->prefix_size) == 0);
}

__attribute__((always_inline)) static inline bool move(struct row_cursor *rows,
                                                       MDB_cursor_op operation) {
    MDB_val key = val_of_slice(key_slice(&rows->key));
    MDB_val value;
    int status = mdb_cursor_get(rows->handle, &key, &value, operation);
    if (status != MDB_SUCCESS) {
        return txn_check(rows->txn, status);
    }
    struct row *row = &rows->cursor.row;
    if (!has_prefix(rows, key)) {
        return false;
    }
    if (!row_key_decode(slice_after(slice_of_val(key), rows->prefix_size), row) ||
        !value_decode(slice_of_val(value), row)) {
        return txn_fail_damaged(rows->txn, TABLE_POINTS);
    }
    return true;
}

static void set_target(struct row_cursor *rows, uint64_t z, struct slice id) {
    rows->key.size = rows->prefix_size;
    key_append_row_key(&rows->key, z, id);
}

static bool seek(struct cursor *cursor, uint64_t z, struct slice id) {
    struct row_cursor *rows = (struct row_cursor *)cursor;
    if (rows->txn->has_failed) {
        return false;
    }
    set_target(rows, z, id);
    return move(rows, MDB_SET_RANGE);
}

static bool next(struct cursor *cursor) {
    return move((struct row_cursor *)cursor, MDB_NEXT);
}

static bool previous(struct cursor *cursor) {
    return move((struct row_cursor *)cursor, MDB_PREV);
}

static bool seek_before(struct cursor *cursor, uint64_t z) {
    struct row_cursor *rows = (struct row_cursor *)cursor;
    if (rows->txn->has_failed) {
        return false;
    }
    set_target(rows, z, (struct slice){0});
    MDB_val key = val_of_slice(key_slice(&rows->key));
    bool has_later = txn_check(rows->txn, mdb_cursor_get(rows->handle, &key, NULL, MDB_SET_RANGE));
    return move(rows, has_later ? MDB_PREV : MDB_LAST);
}

void row_cursor_open(struct row_cursor *rows, struct txn *txn, uint32_t number) {
    rows->cursor = (struct cursor){seek, next, seek_before, previous, .state = CURSOR_AT_MATCH};
    rows->txn = txn;
    rows->prefix_size = key_of_collection(&rows->key, number).size;
    txn_open_cursor(txn, TABLE_POINTS, &rows->handle);
}

void row_cursor_close(struct row_cursor *rows) {
    mdb_cursor_close(rows->handle);
    rows->handle = NULL;
}
