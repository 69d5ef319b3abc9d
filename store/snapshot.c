#include "store/snapshot.h"

#include <stdlib.h>

#include "base/memory.h"
#include "store/catalog.h"
#include "store/row_cursor.h"

/* A wide prefix opens thousands of cursors; only this many are kept for the next request. */
enum { KEPT_POSTING_CURSORS = 64 };

struct snapshot {
    struct source source; /* first, so that the two pointers convert */
    struct store *store;
    struct txn txn;
    uint32_t number; /* of the source's collection */
    struct row_cursor points;
    struct row_cursor **postings;
    size_t postings_in_use;
    size_t postings_count;
    size_t postings_capacity;
};

static bool fetch(struct source *source, struct row *row) {
    struct snapshot *snapshot = (struct snapshot *)source;
    return txn_fetch(&snapshot->txn, snapshot->number, row);
}

/* Seeks to `rest` within the source's collection. */
static bool seek_in_collection(struct snapshot *snapshot, enum table table, struct slice rest,
                               bool is_exclusive, struct entry *entry) {
    struct key key;
    struct slice prefix = key_of_collection(&key, snapshot->number);
    key_append(&key, rest);
    if (is_exclusive) {
        key_append_byte(&key, 0);
    }
    return txn_seek(&snapshot->txn, table, key_slice(&key), prefix, entry);
}

static bool next_by_id(struct source *source, struct slice after_id, struct row *row) {
    struct snapshot *snapshot = (struct snapshot *)source;
    struct entry entry;
    if (!seek_in_collection(snapshot, TABLE_IDS, after_id, true, &entry)) {
        return false;
    }
    if (entry.value.size != 8 || entry.key.size > ID_MAX_BYTES ||
        slice_compare(entry.key, after_id) <= 0) {
        return txn_fail_damaged(&snapshot->txn, TABLE_IDS);
    }
    *row = (struct row){.z = be64_read(entry.value.data), .id = entry.key};
    return fetch(source, row);
}

static bool tier_node(struct source *source, unsigned level, uint64_t z, struct tier_node *node) {
    struct snapshot *snapshot = (struct snapshot *)source;
    struct key key;
    struct slice bytes;
    if (!txn_get(&snapshot->txn, TABLE_TIERS, key_of_tier(&key, snapshot->number, level, z),
                 &bytes) ||
        !tier_node_view(bytes, node)) {
        return txn_fail_damaged(&snapshot->txn, TABLE_TIERS);
    }
    return true;
}

static void visit_expired(struct txn *txn, uint32_t number, int64_t now_ms,
                          bool (*visit)(void *context, const struct row *row), void *context) {
    struct key key;
    struct slice prefix = key_of_collection(&key, number);
    struct entry entry;
    struct row row;
    bool has_entry = txn_seek(txn, TABLE_EXPIRY, prefix, prefix, &entry);
    while (has_entry) {
        if (!expiry_key_decode(entry.key, &row)) {
            txn_fail_damaged(txn, TABLE_EXPIRY);
            return;
        }
        if (row.expires_at_ms > now_ms || !visit(context, &row)) {
            return;
        }
        has_entry = txn_next(txn, TABLE_EXPIRY, prefix, &entry);
    }
}

static void each_expired(struct source *source, int64_t now_ms,
                         bool (*visit)(void *context, const struct row *row), void *context) {
    struct snapshot *snapshot = (struct snapshot *)source;
    visit_expired(&snapshot->txn, snapshot->number, now_ms, visit, context);
}

static bool find_term(struct source *source, struct slice from, struct slice *term,
                      uint64_t *posting_count) {
    struct snapshot *snapshot = (struct snapshot *)source;
    struct entry entry;
    unsigned mark;
    if (!seek_in_collection(snapshot, TABLE_TERMS, from, false, &entry)) {
        return false;
    }
    if (!term_key_decode(entry.key, term, &mark)) {
        return txn_fail_damaged(&snapshot->txn, TABLE_TERMS);
    }
    struct key key;
    *posting_count = 1; /* a term with one posting has no row for its count */
    txn_get_u64(&snapshot->txn, TABLE_TERMS,
                key_of_term(&key, snapshot->number, *term, TERM_COUNT_MARK), posting_count);
    return true;
}

static struct cursor *open_postings(struct source *source, struct slice term) {
    struct snapshot *snapshot = (struct snapshot *)source;
    if (snapshot->postings_in_use == snapshot->postings_count) {
        snapshot->postings = memory_grow(snapshot->postings, &snapshot->postings_capacity,
                                         snapshot->postings_count + 1, sizeof(struct row_cursor *));
        snapshot->postings[snapshot->postings_count++] = memory_new(1, sizeof(struct row_cursor));
    }
    struct row_cursor *rows = snapshot->postings[snapshot->postings_in_use++];
    struct key key;
    row_cursor_open(rows, &snapshot->txn, TABLE_TERMS,
                    key_of_term(&key, snapshot->number, term, TERM_POSTING_MARK));
    return &rows->cursor;
}

struct snapshot *snapshot_new(struct store *store) {
    struct snapshot *snapshot = memory_new(1, sizeof *snapshot);
    snapshot->store = store;
    snapshot->source = (struct source){.points = &snapshot->points.cursor,
                                       .fetch = fetch,
                                       .next_by_id = next_by_id,
                                       .tier_node = tier_node,
                                       .each_expired = each_expired,
                                       .find_term = find_term,
                                       .open_postings = open_postings};
    return snapshot;
}

static void close_postings(struct snapshot *snapshot, size_t kept) {
    while (snapshot->postings_count > kept) {
        struct row_cursor *rows = snapshot->postings[--snapshot->postings_count];
        row_cursor_close(rows);
        free(rows);
    }
}

void snapshot_free(struct snapshot *snapshot) {
    if (snapshot) {
        struct error ignored;
        close_postings(snapshot, 0);
        row_cursor_close(&snapshot->points);
        txn_end(&snapshot->txn, &ignored);
        free(snapshot->postings);
        free(snapshot);
    }
}

void snapshot_begin(struct snapshot *snapshot) {
    txn_begin(&snapshot->txn, snapshot->store, false);
}

bool snapshot_end(struct snapshot *snapshot, struct error *error) {
    close_postings(snapshot, KEPT_POSTING_CURSORS);
    txn_pause(&snapshot->txn);
    if (snapshot->txn.has_failed) {
        *error = snapshot->txn.error;
    }
    return !snapshot->txn.has_failed;
}

bool snapshot_find_collection(struct snapshot *snapshot, struct slice name,
                              struct collection *collection) {
    return catalog_get(&snapshot->txn, name, collection);
}

bool snapshot_next_collection(struct snapshot *snapshot, struct slice after_name,
                              struct collection *collection) {
    return catalog_next(&snapshot->txn, after_name, collection);
}

bool snapshot_find_point(struct snapshot *snapshot, const struct collection *collection,
                         struct slice id, struct row *row) {
    return id.size <= ID_MAX_BYTES && txn_get_point(&snapshot->txn, collection->number, id, row);
}

static bool note_first(void *context, const struct row *row) {
    *(int64_t *)context = row->expires_at_ms;
    return false;
}

int64_t snapshot_first_expiry_ms(struct snapshot *snapshot, const struct collection *collection) {
    int64_t first_ms = 0;
    if (collection->expiring_count > 0) {
        visit_expired(&snapshot->txn, collection->number, INT64_MAX, note_first, &first_ms);
    }
    return first_ms;
}

struct log_position snapshot_log_position(struct snapshot *snapshot) {
    return catalog_get_position(&snapshot->txn);
}

struct log_note snapshot_log_note(struct snapshot *snapshot, uint64_t sequence) {
    return catalog_get_note(&snapshot->txn, sequence);
}

struct source *snapshot_source(struct snapshot *snapshot, const struct collection *collection) {
    struct key key;
    snapshot->number = collection->number;
    snapshot->postings_in_use = 0;
    snapshot->source.point_count = collection->point_count;
    snapshot->source.earliest_expiry_ms = snapshot_first_expiry_ms(snapshot, collection);
    snapshot->source.indexed_fields = collection->indexed_fields;
    row_cursor_open(&snapshot->points, &snapshot->txn, TABLE_POINTS,
                    key_of_collection(&key, collection->number));
    return &snapshot->source;
}
