/* The first pass of a merge (merge.h): what a delta changes in the id, term and expiry tables is
 * collected, sorted by key, and applied. Applying a change twice is harmless. */
#include "index/text/terms.h"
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
    /* The term whose postings are being changed, and their number before and now. */
    struct key term;
    uint64_t stored_count;
    uint64_t count;
};

static void add_change(struct index_changes *changes, enum table table, struct slice key,
                       struct slice value) {
    char bytes[1 + KEY_MAX_BYTES];
    bytes[0] = (char)table;
    slice_copy(bytes + 1, key);
    sorter_add(&changes->sorter, (struct slice){bytes, 1 + key.size}, value);
}

/* Both rows have the same key, so the terms that they share stay as they are. */
static void collect_postings(struct index_changes *changes, const struct row *old,
                             const struct row *new) {
    const struct terms *olds = &changes->old_terms;
    const struct terms *news = &changes->new_terms;
    terms_of_properties(&changes->old_terms, old->properties, changes->indexed_fields);
    terms_of_properties(&changes->new_terms, new->properties, changes->indexed_fields);
    for (size_t old_at = 0, new_at = 0; old_at < olds->count || new_at < news->count;) {
        int order = old_at == olds->count   ? 1
                    : new_at == news->count ? -1
                                            : slice_compare(term_slice(&olds->items[old_at]),
                                                            term_slice(&news->items[new_at]));
        if (order != 0) {
            struct key key;
            struct slice term = term_slice(order < 0 ? &olds->items[old_at] : &news->items[new_at]);
            add_change(changes, TABLE_TERMS, key_of_posting(&key, changes->number, term, new),
                       order < 0 ? DELETE : PUT);
        }
        old_at += order <= 0;
        new_at += order >= 0;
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
    if (entry % ENTRIES_BETWEEN_PROGRESS == 0) {
        progress_report(changes->merge->progress, 0);
    }
}

static void store_term_count(struct index_changes *changes) {
    struct txn *txn = &changes->merge->txn;
    struct key key;
    key_of_term(&key, changes->number, key_slice(&changes->term), TERM_COUNT_MARK);
    if (changes->count != changes->stored_count && changes->count > 1) {
        txn_put_u64(txn, TABLE_TERMS, key_slice(&key), changes->count);
        changes->merge->dirty_bytes +=
            changes->count > 64 ? 4096 : 0; /* then on a page of its own */
    } else if (changes->count != changes->stored_count && changes->stored_count > 1) {
        txn_delete(txn, TABLE_TERMS, key_slice(&key));
    }
    changes->stored_count = changes->count;
}

static void turn_to_term_of(struct index_changes *changes, struct slice posting_key) {
    struct txn *txn = &changes->merge->txn;
    struct key key;
    struct slice term = {0};
    unsigned mark;
    term_key_decode(slice_after(posting_key, key_of_collection(&key, changes->number).size), &term,
                    &mark);
    if (slice_equal(term, key_slice(&changes->term))) {
        return;
    }
    store_term_count(changes);
    changes->term.size = 0;
    key_append(&changes->term, term);
    if (!txn_get_u64(txn, TABLE_TERMS, key_of_term(&key, changes->number, term, TERM_COUNT_MARK),
                     &changes->count)) {
        struct slice prefix = key_of_term(&key, changes->number, term, TERM_POSTING_MARK);
        changes->count = txn_seek(txn, TABLE_TERMS, prefix, prefix, &(struct entry){0});
    }
    changes->stored_count = changes->count;
}

static void apply(struct index_changes *changes, struct entry change) {
    struct merge *merge = changes->merge;
    enum table table = (enum table)change.key.data[0];
    struct slice key = slice_after(change.key, 1);
    bool is_put = slice_starts_with(change.value, PUT);
    if (table == TABLE_TERMS) {
        turn_to_term_of(changes, key);
    }
    bool was_there = merge_find(merge, table, key, &(struct slice){0});
    if (is_put) {
        txn_put(&merge->txn, table, key, slice_after(change.value, 1));
    } else if (was_there) {
        txn_delete_current(&merge->txn, table);
    }
    if (table == TABLE_TERMS) {
        changes->count += (uint64_t)(is_put - was_there);
    }
    if (merge_must_commit(merge)) {
        store_term_count(changes);
        merge_commit(merge);
    }
}

void merge_indexes(struct merge *merge, const struct delta *delta) {
    struct txn *txn = &merge->txn;
    struct index_changes changes = {
        merge, delta->collection.number, delta->collection.indexed_fields,
        .sorter = sorter_in(txn->store->directory, txn->store->limits.sort_bytes)};
    for (uint32_t entry = 0; entry < delta->count && !txn->has_failed; entry++) {
        collect(&changes, delta, entry);
    }
    struct entry change;
    while (!txn->has_failed && sorter_next(&changes.sorter, &change)) {
        apply(&changes, change);
    }
    store_term_count(&changes);
    txn_end_sorter(txn, &changes.sorter);
    terms_free(&changes.old_terms);
    terms_free(&changes.new_terms);
}
