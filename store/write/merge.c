#include "store/write/merge.h"

#include "store/catalog.h"
#include "store/postings/tracked_fields.h"
#include "store/view.h"
#include "store/write/tier_edit.h"

enum { PAGE_BYTES = 4096, ROWS_BETWEEN_PROGRESS = 64, POINTS_PER_STEP = 256 };

void merge_count_row(struct merge *merge) {
    if (++merge->rows_written % ROWS_BETWEEN_PROGRESS == 0) {
        progress_report(merge->progress, 0);
    }
}

/* LMDB does not say how many pages a transaction has dirtied. But the keys come in order, so a new
 * page shows as a jump in the address of what a seek finds. That is right to a factor of two. */
bool merge_find(struct merge *merge, enum table table, struct slice key, struct slice *value) {
    struct entry entry;
    merge_count_row(merge);
    merge->dirty_bytes += key.size;
    if (!txn_seek(&merge->txn, table, key, (struct slice){0}, &entry)) {
        return false;
    }
    uintptr_t address = (uintptr_t)entry.key.data;
    if (address - merge->last_address + PAGE_BYTES > 2 * PAGE_BYTES) {
        merge->last_address = address;
        merge->dirty_bytes += PAGE_BYTES;
    }
    *value = entry.value;
    return slice_equal(entry.key, key);
}

void merge_commit(struct merge *merge) {
    catalog_put_merge_state(&merge->txn, &merge->state);
    txn_commit_and_go_on(&merge->txn);
    merge->dirty_bytes = 0;
    merge->upkeep.writer.written_bytes = 0;
    progress_report(merge->progress, 0);
}

static void commit_if_due(void *context) {
    struct merge *merge = context;
    if (merge_must_commit(merge)) {
        merge_commit(merge);
    } else {
        progress_report(merge->progress, 0);
    }
}

/* Returns the change in the number of points, and counts the expiring ones. */
static int write_point(struct merge *merge, const struct delta *delta, uint32_t entry,
                       struct collection *stored) {
    struct row new = delta_row(delta, entry);
    struct row old = {0};
    struct key key;
    struct slice value;
    bool had_row =
        merge_find(merge, TABLE_POINTS, key_of_point(&key, stored->number, new.z, new.id), &value);
    bool has_row = delta_is_row(delta, entry);
    if (had_row) {
        value_decode(value, &old);
    }
    stored->expiring_count += (uint64_t)((new.expires_at_ms != 0) - (old.expires_at_ms != 0));
    if (has_row && !(had_row && slice_equal(value, delta_value(delta, entry)))) {
        txn_put(&merge->txn, TABLE_POINTS, key_slice(&key), delta_value(delta, entry));
        merge->dirty_bytes += new.properties.size + new.shape.size;
    } else if (!has_row && had_row) {
        txn_delete_current(&merge->txn, TABLE_POINTS);
    }
    return has_row - had_row;
}

/* Writes some points from `entry` on, and leaves LMDB fit to be committed. Returns the next. */
static uint32_t write_some_points(struct merge *merge, const struct delta *delta, uint32_t entry,
                                  struct collection *stored) {
    struct tier_change changes[POINTS_PER_STEP];
    size_t count = 0;
    uint64_t former_count = stored->point_count;
    do {
        int change = write_point(merge, delta, entry, stored);
        changes[count] = (struct tier_change){delta->z[entry++], change};
        count += change != 0;
        stored->point_count += (uint64_t)change;
    } while (entry < delta->count && count < POINTS_PER_STEP && !merge_must_commit(merge));
    tiers_apply(&merge->txn, stored->number, former_count, changes, count);
    catalog_put(&merge->txn, stored);
    merge->state.name = delta->collection.name;
    merge->state.key = delta_row(delta, entry - 1);
    return entry;
}

static void merge_delta(struct merge *merge, const struct delta *delta) {
    struct txn *txn = &merge->txn;
    struct collection found = {0};
    struct collection stored = delta->collection;
    catalog_get(txn, stored.name, &found);
    stored.point_count = found.point_count;
    stored.expiring_count = found.expiring_count;
    catalog_use_number(txn, stored.number);
    catalog_put(txn, &stored);
    merge->upkeep.writer.number = stored.number;
    merge->upkeep.point_count = delta->collection.point_count;
    uint32_t entry = merge_state_entries_done(&merge->state, delta);
    if (entry == 0 && delta->count > 0) {
        merge_indexes(merge, delta);
    }
    while (entry < delta->count && !txn->has_failed) {
        entry = write_some_points(merge, delta, entry, &stored);
        if (merge_must_commit(merge)) {
            merge_commit(merge);
        }
    }
    if (stored.point_count != delta->collection.point_count) {
        txn_fail_damaged(txn, TABLE_POINTS);
    }
    tracked_fields_renew(&merge->upkeep, stored.indexed_fields);
}

static bool is_current(const struct version *version, const struct collection *collection) {
    const struct delta *newest = version_find(version, collection->name);
    return !newest->is_dropped && newest->collection.number == collection->number;
}

static void drop_collections(struct merge *merge) {
    const struct version *version = merge->version;
    for (size_t at = 0; at < version_layer_count(version); at++) {
        for (size_t which = 0; which < version->layers[at]->delta_count; which++) {
            struct slice name = version->layers[at]->deltas[which]->collection.name;
            struct collection stored;
            if (catalog_get(&merge->txn, name, &stored) &&
                !is_current(version, &(struct collection){name, .number = stored.number})) {
                catalog_delete(&merge->txn, name);
                catalog_set_discarded(&merge->txn, stored.number, true);
                merge->has_discarded = true;
            }
        }
    }
}

static void read_state(struct merge *merge) {
    struct merge_state *state = &merge->state;
    *state = catalog_get_merge_state(&merge->txn);
    buffer_set(&merge->state_text, state->name);
    buffer_append(&merge->state_text, state->key.id);
    state->name = slice_head(buffer_slice(&merge->state_text), state->name.size);
    state->key.id = slice_after(buffer_slice(&merge->state_text), state->name.size);
    state->attempts++;
}

/* Older ones would only be overwritten, unless one of them clears the notes. */
static void write_positions(struct merge *merge) {
    const struct layer *layer = merge->layer;
    for (size_t at = 0; at < layer->position_count; at++) {
        if (layer->position_count - at <= LOG_NOTE_COUNT || layer->positions[at].sequence == 0) {
            catalog_put_position(&merge->txn, &layer->positions[at]);
        }
    }
}

bool merge_run(struct merge *merge, struct store *store, struct error *error) {
    const struct layer *layer = merge->layer;
    txn_begin(&merge->txn, store, true);
    merge->upkeep =
        (struct upkeep){{.txn = &merge->txn}, .checkpoint = commit_if_due, .context = merge};
    read_state(merge);
    drop_collections(merge);
    if (merge->has_discarded) {
        merge_commit(merge);
    }
    for (size_t at = 0; at < layer->delta_count && !merge->txn.has_failed; at++) {
        if (is_current(merge->version, &layer->deltas[at]->collection)) {
            txn_expect_pages(&merge->txn, layer->deltas[at]->count);
            merge_delta(merge, layer->deltas[at]);
        }
    }
    write_positions(merge);
    catalog_put_merge_state(&merge->txn, &merge->next_state);
    buffer_free(&merge->state_text);
    list_writer_free(&merge->upkeep.writer);
    return txn_end(&merge->txn, error);
}
