#include "store/write/garbage.h"

#include "store/catalog.h"

enum { ROWS_PER_COMMIT = 8192, ROWS_BETWEEN_PROGRESS = 512 };

/* Returns how many rows it deleted. */
static size_t delete_rows(struct txn *txn, enum table table, uint32_t number, size_t most,
                          struct progress progress) {
    struct key key;
    struct slice prefix = key_of_collection(&key, number);
    size_t count = 0;
    while (count < most && txn_seek(txn, table, prefix, prefix, &(struct entry){0})) {
        txn_delete_current(txn, table);
        if (++count % ROWS_BETWEEN_PROGRESS == 0) {
            progress_report(progress, 0);
        }
    }
    return count;
}

/* Returns how many rows it deleted, or at least 1; or 0 if there is no garbage. */
static size_t collect_some(struct txn *txn, struct progress progress) {
    uint32_t number;
    if (!catalog_next_discarded(txn, 0, &number)) {
        return 0;
    }
    txn_read_ahead(txn);
    size_t count = 0;
    for (enum table table = 0; table < TABLE_META; table++) {
        count += delete_rows(txn, table, number, ROWS_PER_COMMIT - count, progress);
    }
    if (count < ROWS_PER_COMMIT) {
        catalog_set_discarded(txn, number, false);
    }
    return count > 0 ? count : 1;
}

bool garbage_collect(struct store *store, uint64_t most_rows, struct progress progress,
                     bool *has_more, struct error *error) {
    uint64_t total = 0;
    do {
        struct txn txn = {0};
        txn_begin(&txn, store, true);
        size_t count = collect_some(&txn, progress);
        if (!txn_end(&txn, error)) {
            *has_more = true;
            return false;
        }
        total += count;
        *has_more = count > 0;
    } while (*has_more && total < most_rows);
    return true;
}
