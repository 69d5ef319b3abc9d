/* An LMDB transaction on the store's tables, with a sticky error: after the first failure every
 * read finds nothing and every write does nothing, so callers check once, at the end. */
#pragma once

#include "base/sorter.h"
#include "store/huge_pages.h"
#include "store/layout.h"
#include "store/state.h"

struct txn {
    struct store *store;
    MDB_txn *handle;
    bool is_writing;
    bool has_failed;
    struct error error;
    MDB_cursor *cursors[TABLE_COUNT]; /* opened when first used */
    unsigned stale_cursors;           /* bit i: cursor i belongs to an earlier snapshot */
    bool reads_ahead;
    unsigned work_since_review; /* of the store's read-ahead */
    /* Set by a writer whose commits append up to half of limits.dirty_bytes each, and that has the
     * file to itself until it ends. */
    bool is_bulk_load;
    struct huge_pages huge_pages;
};

/* Turns an LMDB status into an error. Returns whether it was success. */
bool lmdb_succeeded(int status, struct error *error);

/* `txn` must be zeroed, or paused. Either way it must later be ended. */
void txn_begin(struct txn *txn, struct store *store, bool is_writing);

/* Lets go of a reader's snapshot but keeps its slot and cursors for the next txn_begin. */
void txn_pause(struct txn *txn);

/* Commits a writer that has not failed, and aborts anything else. Returns whether all went well. */
bool txn_end(struct txn *txn, struct error *error);

/* For long work: holds the store's read-ahead until the transaction is paused or ended. */
void txn_read_ahead(struct txn *txn);
/* The same, if that pays for about so many pages from all over the file. */
void txn_expect_pages(struct txn *txn, uint64_t page_count);

/* Commits a writer and begins the next transaction, unless it fails. */
void txn_commit_and_go_on(struct txn *txn);

/* Each keeps only the first error, and returns false. */
bool txn_fail(struct txn *txn, const struct error *error);
bool txn_fail_damaged(struct txn *txn, enum table table);

/* Frees the sorter, and makes its failure the transaction's. */
void txn_end_sorter(struct txn *txn, struct sorter *sorter);
/* Notes a status. MDB_NOTFOUND is false but no failure. */
bool txn_check(struct txn *txn, int status);

/* The table's own cursor, which every function below moves. NULL after a failure. What they find
 * lasts until the transaction's next write or its end. */
MDB_cursor *txn_cursor(struct txn *txn, enum table table);

/* Opens a cursor that the caller owns, or renews one that it had in an earlier snapshot. */
void txn_open_cursor(struct txn *txn, enum table table, MDB_cursor **cursor);

bool txn_get(struct txn *txn, enum table table, struct slice key, struct slice *value);

/* To the first entry at or after `key`, and on to the next. Both are false unless the entry's key
 * starts with `prefix`, which is then cut from entry->key. */
bool txn_seek(struct txn *txn, enum table table, struct slice key, struct slice prefix,
              struct entry *entry);
bool txn_next(struct txn *txn, enum table table, struct slice prefix, struct entry *entry);

void txn_put(struct txn *txn, enum table table, struct slice key, struct slice value);
void txn_put_u64(struct txn *txn, enum table table, struct slice key, uint64_t value);

/* For a key above all in the table. It fills pages to the brim. */
void txn_append(struct txn *txn, enum table table, struct slice key, struct slice value);

/* Deletes the entry that the table's cursor has just found. */
void txn_delete_current(struct txn *txn, enum table table);
/* Returns whether the key was there. */
bool txn_delete(struct txn *txn, enum table table, struct slice key);

/* A value that must be one big-endian number. */
bool txn_get_u64(struct txn *txn, enum table table, struct slice key, uint64_t *value);

/* Fills `row` for the point `id` of a collection. */
bool txn_get_point(struct txn *txn, uint32_t number, struct slice id, struct row *row);

/* Fills in the value of the point at the row's Z and id, which must exist. */
bool txn_fetch(struct txn *txn, uint32_t number, struct row *row);
