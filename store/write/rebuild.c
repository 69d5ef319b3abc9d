#include "store/write/rebuild.h"

#include "index/text/terms.h"
#include "store/catalog.h"
#include "store/write/sorted_batch.h"

enum {
    /* Two large sorters are alive at a time, and LMDB keeps one commit's pages on the heap. */
    SORT_MEMORY_BYTES = 144 * 1024 * 1024,
    EXPIRY_SORT_MEMORY_BYTES = 16 * 1024 * 1024,
    COMMIT_BYTES = 8 * 1024 * 1024,
    ROW_OVERHEAD_BYTES = 10,
    ROWS_BETWEEN_PROGRESS = 16384,
};

/* Stands for the value of a point that is kept. It is fetched later, when Z order makes that cheap.
 */
#define KEPT_VALUE SLICE("\xFF")

struct rebuild {
    struct write *write;
    struct txn txn;
    struct txn old_txn; /* a snapshot, which outlasts the commits */
    bool has_old;
    struct collection old;
    struct collection new;
    struct sorter by_z;
    struct sorter by_term;
    struct sorter by_expiry;
    struct terms terms;
    struct buffer value;
    size_t uncommitted_bytes;
    uint64_t posting_count;
    uint64_t rows_done;
};

static void report_progress(struct rebuild *rebuild) {
    struct write *write = rebuild->write;
    uint64_t points = write->batch.point_count + rebuild->old.point_count;
    double share = (double)rebuild->rows_done / (double)(2 * points + rebuild->posting_count);
    write->progress(write->context, share < 1 ? share : 1);
}

static void append(struct rebuild *rebuild, enum table table, struct slice key,
                   struct slice value) {
    struct txn *txn = &rebuild->txn;
    txn_append(txn, table, key, value);
    rebuild->uncommitted_bytes += key.size + value.size + ROW_OVERHEAD_BYTES;
    if (rebuild->uncommitted_bytes >= COMMIT_BYTES && !txn->has_failed) {
        rebuild->uncommitted_bytes = 0;
        if (txn_end(txn, &rebuild->write->error)) {
            txn_begin(txn, txn->store, true);
        }
    }
    if (++rebuild->rows_done % ROWS_BETWEEN_PROGRESS == 0 && rebuild->write->progress) {
        report_progress(rebuild);
    }
}

static void append_id(struct rebuild *rebuild, struct batch_point point) {
    struct key key;
    struct key place;
    place.size = 0;
    key_append_row_key(&place, point.z, point.id);
    append(rebuild, TABLE_IDS, key_of_id(&key, rebuild->new.number, point.id),
           slice_head(key_slice(&place), sizeof point.z));
    sorter_add(&rebuild->by_z, key_slice(&place), point.value);
    rebuild->new.point_count++;
}

static bool old_is_live(struct rebuild *rebuild, struct batch_point old) {
    struct row row = {.z = old.z, .id = old.id};
    return rebuild->old.expiring_count == 0 ||
           (txn_fetch(&rebuild->old_txn, rebuild->old.number, &row) &&
            !row_has_expired(&row, rebuild->write->batch.now_ms));
}

static bool next_old(struct rebuild *rebuild, bool is_first, struct batch_point *old) {
    struct txn *txn = &rebuild->old_txn;
    struct key key;
    struct slice prefix = key_of_collection(&key, rebuild->old.number);
    struct entry entry;
    if (!rebuild->has_old || !(is_first ? txn_seek(txn, TABLE_IDS, prefix, prefix, &entry)
                                        : txn_next(txn, TABLE_IDS, prefix, &entry))) {
        return false;
    }
    if (entry.value.size != 8) {
        return txn_fail_damaged(txn, TABLE_IDS);
    }
    *old = (struct batch_point){be64_read(entry.value.data), entry.key, KEPT_VALUE};
    return true;
}

/* Merges the batch's ids with the stored ones. */
static void write_ids(struct rebuild *rebuild) {
    struct write_result *result = &rebuild->write->result;
    struct sorted_batch sorted;
    struct batch_point new = {0};
    struct batch_point old = {0};
    sorted_batch_open(&sorted, &rebuild->txn, &rebuild->write->batch, SORT_MEMORY_BYTES);
    bool has_new = sorted_batch_next(&sorted, &new);
    bool has_old = next_old(rebuild, true, &old);
    while ((has_new || has_old) && !rebuild->txn.has_failed) {
        int order = !has_old ? -1 : !has_new ? 1 : slice_compare(new.id, old.id);
        append_id(rebuild, order <= 0 ? new : old);
        if (order <= 0) {
            ++*(order == 0 && old_is_live(rebuild, old) ? &result->updated : &result->added);
            has_new = sorted_batch_next(&sorted, &new);
        }
        if (order >= 0) {
            has_old = next_old(rebuild, false, &old);
        }
    }
    result->repeated = sorted.repeated_count;
    sorted_batch_close(&sorted);
}

static bool append_tier_node(void *context, unsigned level, uint64_t z, struct slice node) {
    struct rebuild *rebuild = context;
    struct key key;
    append(rebuild, TABLE_TIERS, key_of_tier(&key, rebuild->new.number, level, z), node);
    return true;
}

/* The sort is stable and the places come in order, so each term's postings stay in order. */
static void queue_postings_and_expiry(struct rebuild *rebuild, const struct row *row,
                                      struct slice place) {
    terms_of_properties(&rebuild->terms, row->properties, rebuild->new.indexed_fields);
    for (size_t at = 0; at < rebuild->terms.count; at++) {
        sorter_add(&rebuild->by_term, term_slice(&rebuild->terms.items[at]), place);
    }
    rebuild->posting_count += rebuild->terms.count;
    if (row->expires_at_ms != 0) {
        struct key key;
        sorter_add(&rebuild->by_expiry, key_of_expiry(&key, rebuild->new.number, row), SLICE(""));
        rebuild->new.expiring_count++;
    }
}

static void write_points(struct rebuild *rebuild) {
    struct tier_builder tiers = {.emit = append_tier_node, .context = rebuild};
    struct entry entry;
    while (!rebuild->txn.has_failed && sorter_next(&rebuild->by_z, &entry)) {
        struct row row = {0};
        row_key_decode(entry.key, &row);
        if (slice_equal(entry.value, KEPT_VALUE)) {
            txn_fetch(&rebuild->old_txn, rebuild->old.number, &row);
            rebuild->value.size = 0;
            value_append(&rebuild->value, row.expires_at_ms, row.properties);
            entry.value = buffer_slice(&rebuild->value);
        }
        struct key key;
        append(rebuild, TABLE_POINTS, key_of_point(&key, rebuild->new.number, row.z, row.id),
               entry.value);
        tier_builder_add(&tiers, row.z);
        if (entry.value.size > 0 && value_decode(entry.value, &row)) {
            queue_postings_and_expiry(rebuild, &row, entry.key);
        }
    }
    tier_builder_finish(&tiers);
    txn_end_sorter(&rebuild->txn, &rebuild->by_z);
}

static void write_terms(struct rebuild *rebuild) {
    struct entry entry;
    for (bool has_entry = sorter_next(&rebuild->by_term, &entry);
         has_entry && !rebuild->txn.has_failed;) {
        struct key key;
        size_t prefix_size =
            key_of_term(&key, rebuild->new.number, entry.key, TERM_POSTING_MARK).size;
        struct slice term = {key.bytes + prefix_size - 1 - entry.key.size, entry.key.size};
        uint64_t count = 0;
        for (; has_entry && slice_equal(entry.key, term); count++) {
            key_append(&key, entry.value);
            append(rebuild, TABLE_TERMS, key_slice(&key), SLICE(""));
            key.size = prefix_size;
            has_entry = sorter_next(&rebuild->by_term, &entry);
        }
        if (count > 1) {
            char bytes[8];
            be64_write(bytes, count);
            key.bytes[prefix_size - 1] = TERM_COUNT_MARK;
            append(rebuild, TABLE_TERMS, key_slice(&key), (struct slice){bytes, sizeof bytes});
        }
    }
}

static void write_expiry(struct rebuild *rebuild) {
    struct entry entry;
    while (!rebuild->txn.has_failed && sorter_next(&rebuild->by_expiry, &entry)) {
        append(rebuild, TABLE_EXPIRY, entry.key, SLICE(""));
    }
}

static void publish(struct rebuild *rebuild) {
    struct txn *txn = &rebuild->txn;
    if (rebuild->old_txn.has_failed) {
        txn_fail(txn, &rebuild->old_txn.error);
    }
    catalog_put(txn, &rebuild->new);
    catalog_set_discarded(txn, rebuild->new.number, false);
    if (rebuild->has_old) {
        catalog_set_discarded(txn, rebuild->old.number, true);
    }
    if (rebuild->write->has_position) {
        catalog_put_position(txn, &rebuild->write->position);
    }
}

static void write_tables(struct rebuild *rebuild) {
    struct txn *txn = &rebuild->txn;
    const char *directory = store_directory(txn->store);
    rebuild->by_z = sorter_in(directory, SORT_MEMORY_BYTES);
    rebuild->by_term = sorter_in(directory, SORT_MEMORY_BYTES);
    rebuild->by_expiry = sorter_in(directory, EXPIRY_SORT_MEMORY_BYTES);
    rebuild->new.number = catalog_take_number(txn);
    catalog_set_discarded(txn, rebuild->new.number, true);
    write_ids(rebuild);
    write_points(rebuild);
    write_terms(rebuild);
    write_expiry(rebuild);
    txn_end_sorter(txn, &rebuild->by_term);
    txn_end_sorter(txn, &rebuild->by_expiry);
    publish(rebuild);
    terms_free(&rebuild->terms);
    buffer_free(&rebuild->value);
}

bool rebuild_apply(struct store *store, struct write *write) {
    const struct batch *batch = &write->batch;
    struct rebuild rebuild = {.write = write, .new.name = slice_of(batch->collection)};
    txn_begin(&rebuild.txn, store, true);
    txn_begin(&rebuild.old_txn, store, false);
    rebuild.has_old = catalog_get(&rebuild.old_txn, rebuild.new.name, &rebuild.old);
    rebuild.new.indexed_fields = rebuild.old.indexed_fields;

    uint64_t payload_size = spool_size(&batch->payload);
    struct spool_reader settings = spool_reader_at(&batch->payload, 0, payload_size);
    if (batch->kind == BATCH_CONFIGURE &&
        !spool_read(&settings, payload_size, &rebuild.new.indexed_fields, &write->error)) {
        txn_fail(&rebuild.txn, &write->error);
    }
    write_tables(&rebuild);
    spool_reader_free(&settings);
    txn_end(&rebuild.old_txn, &write->error);
    return txn_end(&rebuild.txn, &write->error);
}
