#include "store/write/rebuild.h"

#include "index/text/terms.h"
#include "store/catalog.h"
#include "store/postings/buckets.h"
#include "store/postings/tracked_fields.h"
#include "store/write/point_draft.h"

enum { ROW_OVERHEAD_BYTES = 10, ROWS_BETWEEN_PROGRESS = 16384 };

/* Stands for the value of a point that is kept. It is fetched later, when Z order makes that cheap.
 */
#define KEPT_VALUE SLICE("\xFF")

struct rebuild {
    struct write *write;
    struct txn txn;
    struct txn old_txn; /* a snapshot, which outlasts the commits */
    bool has_old;
    struct collection old;
    struct slice kept_name;
    struct collection new;
    struct sorter by_z;
    struct sorter by_term;
    struct sorter by_expiry;
    struct terms terms;
    struct upkeep upkeep;
    struct buffer value;
    struct buffer summary_room;
    size_t uncommitted_bytes;
    uint64_t posting_count;
    uint64_t rows_done;
};

static void report_progress(struct rebuild *rebuild) {
    struct write *write = rebuild->write;
    uint64_t points = write->batch.point_count + rebuild->old.point_count;
    double share = (double)rebuild->rows_done / (double)(2 * points + rebuild->posting_count);
    progress_report(write->progress, share < 1 ? share : 1);
}

static void commit_if_due(struct rebuild *rebuild) {
    size_t *list_bytes = &rebuild->upkeep.writer.written_bytes;
    if (rebuild->uncommitted_bytes + *list_bytes >= rebuild->txn.store->limits.dirty_bytes / 2) {
        rebuild->uncommitted_bytes = 0;
        *list_bytes = 0;
        txn_commit_and_go_on(&rebuild->txn);
    }
}

static void end_row(struct rebuild *rebuild) {
    commit_if_due(rebuild);
    if (++rebuild->rows_done % ROWS_BETWEEN_PROGRESS == 0) {
        report_progress(rebuild);
    }
}

static void append(struct rebuild *rebuild, enum table table, struct slice key,
                   struct slice value) {
    txn_append(&rebuild->txn, table, key, value);
    rebuild->uncommitted_bytes += key.size + value.size + ROW_OVERHEAD_BYTES;
    end_row(rebuild);
}

static void append_id(struct rebuild *rebuild, uint64_t z, struct slice id, struct slice value) {
    struct key key;
    struct key row_key;
    row_key.size = 0;
    key_append_row_key(&row_key, z, id);
    append(rebuild, TABLE_IDS, key_of_id(&key, rebuild->new.number, id),
           slice_head(key_slice(&row_key), sizeof z));
    sorter_add(&rebuild->by_z, key_slice(&row_key), value);
    rebuild->new.point_count++;
}

/* Only its Z and id: fetching values in id order would read the points table at random. */
static bool next_old(struct rebuild *rebuild, bool is_first, struct row *old) {
    struct txn *txn = &rebuild->old_txn;
    struct key key;
    struct slice prefix = key_of_collection(&key, rebuild->old.number);
    struct entry entry;
    if (!rebuild->has_old) {
        return false;
    }
    bool has_entry = is_first ? txn_seek(txn, TABLE_IDS, prefix, prefix, &entry)
                              : txn_next(txn, TABLE_IDS, prefix, &entry);
    if (!has_entry) {
        return false;
    }
    if (entry.value.size != 8) {
        return txn_fail_damaged(txn, TABLE_IDS);
    }
    *old = (struct row){.z = be64_read(entry.value.data), .id = entry.key};
    return true;
}

static void pass_unnamed(struct rebuild *rebuild, struct row old) {
    struct write *write = rebuild->write;
    if (!write->batch.options.replaces) {
        append_id(rebuild, old.z, old.id, KEPT_VALUE);
        return;
    }
    if (rebuild->old.expiring_count > 0) {
        txn_fetch(&rebuild->old_txn, rebuild->old.number, &old);
    }
    write->result.removed += !row_has_expired(&old, write->batch.now_ms);
}

/* Merges the batch's ids with the stored ones. False if the batch is refused. */
static bool merge_ids(struct rebuild *rebuild, struct sorted_batch *sorted,
                      struct resolver *resolver, struct point_draft *draft) {
    bool needs_values = rebuild->old.expiring_count > 0 || resolver_needs_old_value(resolver);
    struct operation operation;
    struct row old = {0};
    bool has_operation = sorted_batch_next(sorted, &operation);
    bool has_old = next_old(rebuild, true, &old);
    while ((has_operation || has_old) && !rebuild->txn.has_failed) {
        int order = !has_old ? -1 : !has_operation ? 1 : slice_compare(operation.id, old.id);
        if (order == 0 && needs_values) {
            txn_fetch(&rebuild->old_txn, rebuild->old.number, &old);
        }
        if (order > 0) {
            pass_unnamed(rebuild, old);
        } else if (!point_draft_resolve(draft, resolver, order == 0 ? &old : NULL, sorted,
                                        &operation, &has_operation)) {
            return false;
        } else if (draft->exists) {
            append_id(rebuild, draft->z, buffer_slice(&draft->id),
                      draft->is_changed ? buffer_slice(&draft->value) : KEPT_VALUE);
        }
        if (order >= 0) {
            has_old = next_old(rebuild, false, &old);
        }
    }
    return resolver_check_count(rebuild->write, rebuild->new.point_count);
}

static void write_ids(struct rebuild *rebuild) {
    struct write *write = rebuild->write;
    struct resolver resolver = resolver_for(write, rebuild->new.time_field);
    struct point_draft draft = {0};
    struct sorted_batch sorted;
    struct error error;
    if (!sorted_batch_open(&sorted, &write->batch, rebuild->txn.store->limits.sort_bytes, &error)) {
        txn_fail(&rebuild->txn, &error);
    } else if (!merge_ids(rebuild, &sorted, &resolver, &draft)) {
        write->is_refused = !rebuild->txn.has_failed;
        txn_fail(&rebuild->txn, &write->error);
    }
    if (!sorted_batch_close(&sorted, &error)) {
        txn_fail(&rebuild->txn, &error);
    }
    point_draft_free(&draft);
    resolver_free(&resolver);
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
            value_append(&rebuild->value, &row);
            entry.value = buffer_slice(&rebuild->value);
        }
        struct key key;
        append(rebuild, TABLE_POINTS, key_of_point(&key, rebuild->new.number, row.z, row.id),
               entry.value);
        tier_builder_add(&tiers, row.z);
        if (entry.value.size > 0 && value_decode(entry.value, &row)) {
            queue_postings_and_expiry(rebuild, &row, entry.key);
        }
        summary_add(&rebuild->new.summary, &rebuild->summary_room, &row);
    }
    tier_builder_finish(&tiers);
    txn_end_sorter(&rebuild->txn, &rebuild->by_z);
}

/* Nobody reads the new number yet, so a commit may come in the middle of a list. */
static void write_terms(struct rebuild *rebuild) {
    struct list_writer *writer = &rebuild->upkeep.writer;
    struct entry entry;
    for (bool has_entry = sorter_next(&rebuild->by_term, &entry);
         has_entry && !rebuild->txn.has_failed;) {
        struct term_text term;
        list_writer_begin(writer, term_text_set(&term, entry.key), LIST_APPEND);
        while (has_entry && slice_equal(entry.key, term_text_slice(&term))) {
            struct row row = {0};
            row_key_decode(entry.value, &row);
            list_writer_put(writer, (struct posting){row.z, row.id, 0});
            end_row(rebuild);
            has_entry = sorter_next(&rebuild->by_term, &entry);
        }
        list_writer_end(writer);
    }
    txn_end_sorter(&rebuild->txn, &rebuild->by_term);
}

static void reach_checkpoint(void *rebuild) {
    commit_if_due(rebuild);
    report_progress(rebuild);
}

static void write_lists(struct rebuild *rebuild) {
    rebuild->upkeep = (struct upkeep){{.txn = &rebuild->txn, .number = rebuild->new.number},
                                      rebuild->new.point_count,
                                      reach_checkpoint,
                                      rebuild};
    write_terms(rebuild);
    buckets_renew_all(&rebuild->upkeep, LIST_APPEND);
    tracked_fields_renew(&rebuild->upkeep, rebuild->new.indexed_fields);
    list_writer_free(&rebuild->upkeep.writer);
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
    if (rebuild->has_old && rebuild->kept_name.size > 0) {
        struct collection kept = rebuild->old;
        kept.name = rebuild->kept_name;
        catalog_put(txn, &kept);
    } else if (rebuild->has_old && rebuild->old_txn.store == txn->store) {
        catalog_set_discarded(txn, rebuild->old.number, true);
    }
    if (rebuild->write->has_position) {
        catalog_put_position(txn, &rebuild->write->position);
    }
}

static void write_tables(struct rebuild *rebuild) {
    struct txn *txn = &rebuild->txn;
    const char *directory = store_directory(txn->store);
    size_t sort_bytes = txn->store->limits.sort_bytes; /* two large sorters are alive at a time */
    rebuild->by_z = sorter_in(directory, sort_bytes);
    rebuild->by_term = sorter_in(directory, sort_bytes);
    rebuild->by_expiry = sorter_in(directory, sort_bytes / 4);
    catalog_use_number(txn, rebuild->new.number);
    catalog_set_discarded(txn, rebuild->new.number, true);
    write_ids(rebuild);
    if (!rebuild->write->batch.options.replaces && rebuild->new.point_count > 0) {
        rebuild->new.summary = rebuild->old.summary; /* as on a node that did not need to rebuild */
    }
    write_points(rebuild);
    write_lists(rebuild);
    write_expiry(rebuild);
    txn_end_sorter(txn, &rebuild->by_expiry);
    publish(rebuild);
    terms_free(&rebuild->terms);
    buffer_free(&rebuild->value);
    buffer_free(&rebuild->summary_room);
}

void rebuild_apply(struct store *source, struct store *target, uint32_t number, struct write *write,
                   struct slice kept_name) {
    struct slice name = slice_of(write->batch.collection);
    struct rebuild rebuild = {.write = write, .kept_name = kept_name};
    write->result = (struct write_result){0};
    write->is_refused = false;
    txn_begin(&rebuild.txn, target, true);
    rebuild.txn.is_bulk_load = true;
    txn_begin(&rebuild.old_txn, source, false);
    rebuild.has_old = catalog_get(&rebuild.old_txn, name, &rebuild.old);
    if (rebuild.has_old) {
        txn_read_ahead(&rebuild.old_txn);
    }
    rebuild.new =
        (struct collection){name, number, .indexed_fields = rebuild.old.indexed_fields,
                            .time_field = rebuild.old.time_field, .kind = rebuild.old.kind};
    struct batch_reader settings = batch_reader_open(&write->batch, &write->error);
    batch_reader_apply_settings(&settings, &rebuild.new);
    if (settings.has_failed) {
        txn_fail(&rebuild.txn, &write->error);
    }
    write_tables(&rebuild);
    batch_reader_close(&settings);
    write->has_succeeded = txn_end(&rebuild.txn, &write->error);
    /* A refusal that rests on a failed read is no refusal. */
    write->is_refused &= txn_end(&rebuild.old_txn, &write->error);
}
