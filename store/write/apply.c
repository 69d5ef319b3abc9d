#include "store/write/apply.h"

#include "index/names.h"
#include "store/catalog.h"
#include "store/write/in_place.h"
#include "store/write/rebuild.h"
#include "store/write/sorted_batch.h"

enum {
    /* A batch is large from either size on. */
    LARGE_BATCH_POINTS = 10000,
    LARGE_BATCH_BYTES = 8 * 1024 * 1024,
    /* Rebuilding this many stored points costs about as much as one insert in place. */
    REBUILT_POINTS_PER_INSERT = 8,
    PREVIEW_SORT_MEMORY_BYTES = 32 * 1024 * 1024,
    GARBAGE_MOST_ROWS = 8192,
};

static bool is_large(const struct batch *batch) {
    return batch->point_count >= LARGE_BATCH_POINTS ||
           spool_size(&batch->payload) >= LARGE_BATCH_BYTES;
}

static bool needs_own_commit(const struct batch *batch) {
    return batch->kind == BATCH_CONFIGURE || is_large(batch);
}

bool store_write_may_leave_garbage(const struct batch *batch) {
    return batch->kind == BATCH_DROP || needs_own_commit(batch);
}

static bool is_worth_rebuilding(struct store *store, const struct batch *batch) {
    struct error ignored; /* applying the batch in place will meet it again */
    if (!collection_name_check(slice_of(batch->collection), &ignored)) {
        return false;
    }
    struct txn txn = {0};
    struct collection collection = {0};

    txn_begin(&txn, store, false);
    bool has_same_settings =
        catalog_get(&txn, slice_of(batch->collection), &collection) && !batch->payload.has_file &&
        slice_equal(collection.indexed_fields, buffer_slice(&batch->payload.tail));
    txn_end(&txn, &ignored);
    if (batch->kind == BATCH_CONFIGURE) {
        return !has_same_settings;
    }
    return batch->point_count * REBUILT_POINTS_PER_INSERT >= collection.point_count &&
           batch->point_count + collection.point_count <= COLLECTION_MAX_POINTS;
}

/* One transaction. Returns whether it was committed; if not, every write has its error. */
static bool commit_together(struct store *store, struct write *const *writes, size_t count) {
    struct txn txn = {0};
    struct edit edit = {.txn = &txn};
    txn_begin(&txn, store, true);
    for (size_t at = 0; at < count && !txn.has_failed; at++) {
        struct write *write = writes[at];
        write->result = (struct write_result){0};
        write->has_succeeded = in_place_apply(&edit, write);
        write->is_refused = !write->has_succeeded;
        if (write->has_position) {
            catalog_put_position(&txn, &write->position);
        }
    }
    edit_free(&edit);
    struct error error;
    bool is_committed = txn_end(&txn, &error);
    for (size_t at = 0; !is_committed && at < count; at++) {
        writes[at]->has_succeeded = writes[at]->is_refused = false;
        writes[at]->error = error;
    }
    return is_committed;
}

/* *stalled is the write with a position on which the store has failed, if there is one. */
static void commit_alone(struct store *store, struct write *write, const struct write **stalled) {
    write->result = (struct write_result){0};
    write->has_succeeded = write->is_refused = false;
    if (*stalled && write->has_position) {
        write->error = (*stalled)->error;
        return;
    }
    if (needs_own_commit(&write->batch) && is_worth_rebuilding(store, &write->batch)) {
        write->has_succeeded = rebuild_apply(store, write);
    } else {
        commit_together(store, &write, 1);
    }
    if (write->has_position && !write->has_succeeded && !write->is_refused) {
        *stalled = write;
    }
}

void store_apply(struct store *store, struct write *const *writes, size_t count) {
    const struct write *stalled = NULL;
    while (count > 0) {
        size_t group = 0;
        while (group < count && !needs_own_commit(&writes[group]->batch)) {
            group++;
        }
        if (group <= 1 || stalled || !commit_together(store, writes, group)) {
            group = group > 0 ? group : 1;
            for (size_t at = 0; at < group; at++) {
                commit_alone(store, writes[at], &stalled);
            }
        }
        writes += group;
        count -= group;
    }
}

void store_preview(struct store *store, struct write *write) {
    const struct batch *batch = &write->batch;
    struct txn txn = {0};
    struct collection collection;
    if (store) {
        txn_begin(&txn, store, false);
    }
    bool exists = store && catalog_get(&txn, slice_of(batch->collection), &collection);
    struct sorted_batch sorted;
    struct batch_point point;
    sorted_batch_open(&sorted, &txn, batch, PREVIEW_SORT_MEMORY_BYTES);
    while (sorted_batch_next(&sorted, &point)) {
        struct row old;
        bool replaces = exists && txn_get_point(&txn, collection.number, point.id, &old) &&
                        !row_has_expired(&old, batch->now_ms);
        ++*(replaces ? &write->result.updated : &write->result.added);
    }
    write->result.repeated = sorted.repeated_count;
    sorted_batch_close(&sorted);
    write->has_succeeded = txn_end(&txn, &write->error);
}

/* Returns how many rows it deleted. */
static size_t delete_rows(struct txn *txn, enum table table, uint32_t number, size_t most) {
    struct key key;
    struct slice prefix = key_of_collection(&key, number);
    size_t count = 0;
    while (count < most && txn_seek(txn, table, prefix, prefix, &(struct entry){0})) {
        txn_delete_current(txn, table);
        count++;
    }
    return count;
}

bool store_collect_garbage(struct store *store, bool *has_more, struct error *error) {
    struct txn txn = {0};
    uint32_t number;
    txn_begin(&txn, store, true);
    *has_more = catalog_next_discarded(&txn, 0, &number);
    if (*has_more) {
        size_t left = GARBAGE_MOST_ROWS;
        for (enum table table = 0; table < TABLE_META; table++) {
            left -= delete_rows(&txn, table, number, left);
        }
        if (left > 0) {
            catalog_set_discarded(&txn, number, false);
        }
    }
    return txn_end(&txn, error);
}
