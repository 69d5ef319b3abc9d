/* The first pass of a merge (merge.h): what a delta changes in the id, term and expiry tables is
 * collected, sorted by key, and applied. Applying a change twice is harmless. */
#include "index/text/terms.h"
#include "store/postings/buckets.h"
#include "store/postings/tracked_fields.h"
#include "store/write/merge.h"

/* In the sorter, a key comes after its table's number, and a value after one of these. */
#define PUT SLICE("P")
#define DELETE SLICE("D")

enum { ENTRIES_BETWEEN_PROGRESS = 64 };

struct index_changes {
    struct merge *merge;
    uint32_t number;
    struct slice indexed_fields;
    struct sorter sorter;
    struct terms old_terms;
    struct terms new_terms;
    struct tracked_fields tracked;
    struct term_text term; /* whose list is being changed; empty for none */
    struct bucket_patch buckets;
};

static void add_change(struct index_changes *changes, enum table table, struct slice key,
                       struct slice value) {
    char bytes[1 + KEY_MAX_BYTES];
    bytes[0] = (char)table;
    slice_copy(bytes + 1, key);
    sorter_add(&changes->sorter, (struct slice){bytes, 1 + key.size}, value);
}

static void add_posting_change(struct index_changes *changes, struct slice term,
                               const struct row *row, struct slice action) {
    struct key key;
    add_change(changes, TABLE_TERMS, key_of_posting(&key, changes->number, term, row), action);
}

static bool share_family(struct slice term, struct slice other) {
    struct term_text end;
    struct term_range family = term_family(term, &end);
    return slice_compare(other, family.low) >= 0 && slice_compare(other, family.high) < 0;
}

/* Both rows have the same key, so the terms that they share stay as they are. But in a bucket, a
 * deleted term may have one posting with a kept one. If so, it has it with the nearest kept term on
 * one side, and those two are put again. */
static void collect_postings(struct index_changes *changes, const struct row *old,
                             const struct row *new) {
    const struct terms *olds = &changes->old_terms;
    const struct terms *news = &changes->new_terms;
    struct slice last_kept = {0};
    struct slice last_deleted = {0};
    terms_of_properties(&changes->old_terms, old->properties, changes->indexed_fields);
    terms_of_properties(&changes->new_terms, new->properties, changes->indexed_fields);
    for (size_t old_at = 0, new_at = 0; old_at < olds->count || new_at < news->count;) {
        int order = old_at == olds->count   ? 1
                    : new_at == news->count ? -1
                                            : slice_compare(term_slice(&olds->items[old_at]),
                                                            term_slice(&news->items[new_at]));
        struct slice term = term_slice(order < 0 ? &olds->items[old_at] : &news->items[new_at]);
        if (order < 0 && last_kept.size > 0 && share_family(term, last_kept)) {
            add_posting_change(changes, last_kept, new, PUT);
        }
        if (order != 0 || (last_deleted.size > 0 && share_family(term, last_deleted))) {
            add_posting_change(changes, term, new, order < 0 ? DELETE : PUT);
        }
        if (order <= 0) {
            last_kept = order == 0 ? term : (struct slice){0};
            last_deleted = order < 0 ? term : (struct slice){0};
        }
        old_at += order <= 0;
        new_at += order >= 0;
    }
}

/* `old` or `new` is NULL if there is no such row. */
static void collect_lacks(struct index_changes *changes, const struct row *old,
                          const struct row *new) {
    struct tracked_fields *tracked = &changes->tracked;
    uint64_t before = old ? tracked_fields_lacking(tracked, old->properties) : 0;
    uint64_t after = new ? tracked_fields_lacking(tracked, new->properties) : 0;
    for (uint64_t changed = before ^ after; changed != 0; changed &= changed - 1) {
        int at = __builtin_ctzll(changed);
        add_posting_change(changes, term_text_slice(&tracked->lack_terms[at]), old ? old : new,
                           after >> at & 1 ? PUT : DELETE);
    }
}

static void collect_expiry(struct index_changes *changes, const struct row *old,
                           const struct row *new) {
    struct key key;
    if (old->expires_at_ms != new->expires_at_ms && old->expires_at_ms != 0) {
        add_change(changes, TABLE_EXPIRY, key_of_expiry(&key, changes->number, old), DELETE);
    }
    if (old->expires_at_ms != new->expires_at_ms &&new->expires_at_ms != 0) {
        add_change(changes, TABLE_EXPIRY, key_of_expiry(&key, changes->number, new), PUT);
    }
}

static void collect_id(struct index_changes *changes, const struct delta *delta, uint32_t entry,
                       bool had_row) {
    struct slice id = delta_id(delta, entry);
    struct key key;
    key_of_id(&key, changes->number, id);
    if (delta_is_row(delta, entry) && !had_row) {
        char value[9] = {PUT.data[0]};
        be64_write(value + 1, delta->z[entry]);
        add_change(changes, TABLE_IDS, key_slice(&key), (struct slice){value, sizeof value});
    } else if (!delta_is_row(delta, delta_find_id(delta, id, delta->entries[entry].id_hash))) {
        add_change(changes, TABLE_IDS, key_slice(&key), DELETE);
    }
}

static void collect(struct index_changes *changes, const struct delta *delta, uint32_t entry) {
    struct txn *txn = &changes->merge->txn;
    struct row new = delta_row(delta, entry);
    struct row old = {.z = new.z, .id = new.id};
    bool had_row = delta_change(delta, entry, entry + 1) <= 0;
    if (had_row) {
        txn_fetch(txn, changes->number, &old);
    }
    collect_id(changes, delta, entry, had_row);
    collect_expiry(changes, &old, &new);
    collect_postings(changes, &old, &new);
    collect_lacks(changes, had_row ? &old : NULL, delta_is_row(delta, entry) ? &new : NULL);
    if (entry % ENTRIES_BETWEEN_PROGRESS == 0) {
        progress_report(changes->merge->progress, 0);
    }
}

static void leave_term(struct index_changes *changes) {
    if (changes->term.size > 0) {
        list_writer_end(&changes->merge->upkeep.writer);
        changes->term.size = 0;
    }
}

static void apply_to_list(struct index_changes *changes, struct slice key, bool is_put) {
    struct list_writer *writer = &changes->merge->upkeep.writer;
    struct slice term = {0};
    struct row row = {0};
    struct key prefix;
    key = slice_after(key, key_of_collection(&prefix, changes->number).size);
    list_name_decode(key, &term);
    key = slice_after(key, term.size + 1);
    row_key_decode(key, &row);
    if (!slice_equal(term, term_text_slice(&changes->term))) {
        leave_term(changes);
        bucket_patch_begin_term(&changes->buckets, term);
        list_writer_begin(writer, term_text_set(&changes->term, term), LIST_CHANGE);
    }
    if (is_put) {
        list_writer_put(writer, (struct posting){row.z, row.id, 0});
    } else {
        list_writer_delete(writer, (struct posting){row.z, row.id, 0});
    }
    bucket_patch_add(&changes->buckets, key, is_put);
    merge_count_row(changes->merge);
}

static void apply(struct index_changes *changes, struct entry change) {
    struct merge *merge = changes->merge;
    enum table table = (enum table)change.key.data[0];
    struct slice key = slice_after(change.key, 1);
    bool is_put = slice_starts_with(change.value, PUT);
    if (table == TABLE_TERMS) {
        apply_to_list(changes, key, is_put);
    } else {
        leave_term(changes);
        bool was_there = merge_find(merge, table, key, &(struct slice){0});
        if (is_put) {
            txn_put(&merge->txn, table, key, slice_after(change.value, 1));
        } else if (was_there) {
            txn_delete_current(&merge->txn, table);
        }
    }
    if (merge_must_commit(merge)) {
        leave_term(changes);
        merge_commit(merge);
    }
}

void merge_indexes(struct merge *merge, const struct delta *delta) {
    struct txn *txn = &merge->txn;
    struct index_changes changes = {
        merge, delta->collection.number, delta->collection.indexed_fields,
        .sorter = sorter_in(txn->store->directory, txn->store->limits.sort_bytes),
        .buckets.upkeep = &merge->upkeep};
    tracked_fields_load(&changes.tracked, txn, changes.number);
    for (uint32_t entry = 0; entry < delta->count && !txn->has_failed; entry++) {
        collect(&changes, delta, entry);
    }
    struct entry change;
    while (!txn->has_failed && sorter_next(&changes.sorter, &change)) {
        apply(&changes, change);
    }
    leave_term(&changes);
    txn_end_sorter(txn, &changes.sorter);
    terms_free(&changes.old_terms);
    terms_free(&changes.new_terms);
    tracked_fields_free(&changes.tracked);
    bucket_patch_end(&changes.buckets);
}
