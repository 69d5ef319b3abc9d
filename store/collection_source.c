#include "store/collection_source.h"

#include <stdlib.h>

#include "base/memory.h"
#include "store/expiry_scan.h"

/* A long `a|b` opens thousands of cursors; only this many are kept for the next request. */
enum { KEPT_LIST_CURSORS = 64 };

static struct collection_source *self_of(struct source *source) {
    return (struct collection_source *)source;
}

static bool fetch(struct source *source, struct row *row) {
    struct collection_source *self = self_of(source);
    if (overlay_find_key(&self->overlay, self->overlay.count, row) == OVERLAY_FOUND) {
        return true;
    }
    return txn_fetch(self->txn, self->number, row);
}

static bool find_point(struct txn *txn, const struct overlay *overlay, uint32_t number,
                       struct slice id, uint32_t id_hash, struct row *row) {
    enum overlay_answer answer = overlay_find_id(overlay, id, id_hash, row);
    if (answer != OVERLAY_UNCHANGED) {
        row->id = id;
        return answer == OVERLAY_FOUND;
    }
    return id.size <= ID_MAX_BYTES && txn_get_point(txn, number, id, row);
}

static bool find_by_id(struct source *source, struct slice id, struct row *row) {
    struct collection_source *self = self_of(source);
    return find_point(self->txn, &self->overlay, self->number, id, delta_hash_id(id), row);
}

/* Seeks to `rest` within the collection. */
static bool seek_in_collection(struct collection_source *self, enum table table, struct slice rest,
                               bool is_exclusive, struct entry *entry) {
    struct key key;
    struct slice prefix = key_of_collection(&key, self->number);
    key_append(&key, rest);
    if (is_exclusive) {
        key_append_byte(&key, 0);
    }
    return txn_seek(self->txn, table, key_slice(&key), prefix, entry);
}

/* Only its Z and id. */
static bool next_stored_id(struct collection_source *self, struct slice after_id, struct row *row) {
    struct entry entry;
    if (!seek_in_collection(self, TABLE_IDS, after_id, true, &entry)) {
        return false;
    }
    if (entry.value.size != 8 || entry.key.size > ID_MAX_BYTES ||
        slice_compare(entry.key, after_id) <= 0) {
        return txn_fail_damaged(self->txn, TABLE_IDS);
    }
    *row = (struct row){.z = be64_read(entry.value.data), .id = entry.key};
    return true;
}

static bool next_by_id(struct source *source, struct slice after_id, struct row *row) {
    struct collection_source *self = self_of(source);
    for (uint32_t skipped = 1; overlay_may_skip(&self->overlay, skipped); skipped++) {
        struct row recent;
        enum overlay_answer answer = overlay_next_id(&self->overlay, after_id, &recent);
        bool has_stored = next_stored_id(self, after_id, row);
        if (has_stored && (answer == OVERLAY_UNCHANGED || slice_compare(row->id, recent.id) < 0)) {
            return txn_fetch(self->txn, self->number, row);
        }
        if (answer == OVERLAY_UNCHANGED) {
            return false;
        }
        if (answer == OVERLAY_FOUND) {
            *row = recent;
            return true;
        }
        after_id = recent.id;
    }
    return false;
}

static bool tier_node(struct source *source, unsigned level, uint64_t z, struct tier_node *node) {
    struct collection_source *self = self_of(source);
    struct key key;
    struct slice bytes;
    if (!txn_get(self->txn, TABLE_TIERS, key_of_tier(&key, self->number, level, z), &bytes) ||
        !tier_node_view(bytes, node)) {
        return txn_fail_damaged(self->txn, TABLE_TIERS);
    }
    return true;
}

static int64_t count_change(struct source *source, uint64_t low, uint64_t high) {
    return overlay_count_change(&self_of(source)->overlay, low, high);
}

static uint32_t count_tree_rows(struct source *source, uint64_t low, uint64_t high) {
    struct collection_source *self = self_of(source);
    struct key key;
    struct slice prefix = key_of_collection(&key, self->number);
    key_append_u64(&key, low);
    struct entry entry;
    struct row row;
    uint32_t count = 0;
    for (bool has_entry = txn_seek(self->txn, TABLE_POINTS, key_slice(&key), prefix, &entry);
         has_entry && row_key_decode(entry.key, &row) && row.z <= high;
         has_entry = txn_next(self->txn, TABLE_POINTS, prefix, &entry)) {
        count++;
    }
    return count;
}

static bool each_expired(struct source *source, int64_t now_ms,
                         bool (*visit)(void *context, const struct row *row), void *context) {
    struct collection_source *self = self_of(source);
    struct expiry_scan scan;
    struct row row;
    expiry_scan_begin(&scan, self->txn, self->number, &self->overlay, source->earliest_expiry_ms,
                      now_ms);
    while (expiry_scan_next(&scan, &row)) {
        if (!visit(context, &row)) {
            return false;
        }
    }
    return !scan.is_cut_short;
}

static bool find_term(struct source *source, struct slice from, struct slice *term) {
    struct collection_source *self = self_of(source);
    struct list_scan scan;
    bool is_stored =
        list_scan_begin(&scan, self->txn, self->number, (struct term_range){from, TERM_END});
    *term = is_stored ? scan.name : (struct slice){0};
    overlay_find_term(&self->overlay, from, term);
    return term->size > 0;
}

static void each_term(struct source *source, struct term_range terms,
                      bool (*visit)(void *context, struct slice term, uint32_t posting_count),
                      void *context) {
    struct collection_source *self = self_of(source);
    struct list_scan scan;
    for (bool has_row = list_scan_begin(&scan, self->txn, self->number, terms);
         has_row && list_scan_to_last_row(&scan); has_row = list_scan_next_row(&scan)) {
        if (!visit(context, scan.name, scan.row.posting_count)) {
            return;
        }
    }
}

static void each_posting(struct source *source, struct term_range terms,
                         bool (*visit)(void *context, struct slice term, const struct row *row),
                         void *context) {
    struct collection_source *self = self_of(source);
    struct list_scan scan;
    for (bool has_row = list_scan_begin(&scan, self->txn, self->number, terms); has_row;
         has_row = list_scan_next_row(&scan)) {
        const struct block *block = &scan.row.block;
        for (uint32_t at = 0; at < block->count; at++) {
            struct row row = {.z = block_z(block, at), .id = block_id(block, at)};
            if (!visit(context, scan.name, &row)) {
                return;
            }
        }
    }
}

static bool find_bucket(struct source *source, struct slice term, struct bucket *bucket) {
    return list_find_bucket(self_of(source)->txn, self_of(source)->number, term, bucket);
}

static struct cursor *open_list(struct source *source, struct slice name, struct list_filter filter,
                                uint64_t *work) {
    struct collection_source *self = self_of(source);
    if (self->lists_in_use == self->list_count) {
        self->lists = memory_grow(self->lists, &self->list_capacity, self->list_count + 1,
                                  sizeof(struct list_cursor *));
        self->lists[self->list_count++] = memory_new(1, sizeof(struct list_cursor));
    }
    return list_cursor_open(self->lists[self->lists_in_use++], self->txn, self->number, name,
                            filter, work);
}

static void close_lists(struct source *source) {
    self_of(source)->lists_in_use = 0;
    overlay_cursor_close(&self_of(source)->postings);
}

static uint64_t count_recent(struct source *source, struct term_range terms) {
    return overlay_count_postings(&self_of(source)->overlay, terms);
}

static struct cursor *add_recent(struct source *source, struct cursor *stored,
                                 const struct term_query *query) {
    struct collection_source *self = self_of(source);
    return overlay_cursor_open(&self->postings, &self->overlay, stored, query);
}

static struct cursor *open_points(struct collection_source *self) {
    row_cursor_open(&self->stored_points, self->txn, self->number);
    if (self->overlay.count == 0) {
        return &self->stored_points.cursor;
    }
    return overlay_cursor_open(&self->points, &self->overlay, &self->stored_points.cursor, NULL);
}

void collection_source_open(struct collection_source *source, struct view *view,
                            const struct collection *collection) {
    struct overlay *overlay = &source->overlay;
    source->txn = &view->txn;
    source->number = collection->number;
    overlay_open(overlay, view->version, view->first_layer, collection);
    overlay->meter = &source->source.meter;
    const struct delta *merging = view_merging_delta(view, collection);
    if (merging && merging->count > 0) {
        overlay->levels[overlay->count - 1].first_uncounted =
            merge_state_entries_done(&view->merge_state, merging);
    }
    for (size_t at = 0; at < overlay->count; at++) {
        const struct delta *delta = overlay->levels[at].delta;
        uint32_t first = overlay->levels[at].first_uncounted;
        source->change_runs[at] =
            (struct change_run){delta->z + first, delta->change_sums + first, delta->count - first};
    }
    bool has_current_terms = view->txn.store->format == FORMAT_VERSION;
    source->source = (struct source){
        .point_count = collection->point_count,
        .tree_count = collection->point_count - (uint64_t)overlay_total_change(overlay),
        .earliest_expiry_ms = view_earliest_expiry_ms(view, collection),
        .indexed_fields = collection->indexed_fields,
        .holds_shapes = collection->kind == KIND_SHAPES,
        .size_classes = collection->summary.size_classes,
        .points = open_points(source),
        .fetch = fetch,
        .find_by_id = find_by_id,
        .next_by_id = next_by_id,
        .tier_node = tier_node,
        .count_change = overlay->count > 0 ? count_change : NULL,
        .change_runs = source->change_runs,
        .change_run_count = overlay->count,
        .tree_points = &source->stored_points.cursor,
        .count_tree_rows = count_tree_rows,
        .each_expired = each_expired,
        .find_term = has_current_terms ? find_term : NULL,
        .each_term = each_term,
        .each_posting = each_posting,
        .find_bucket = find_bucket,
        .open_list = open_list,
        .close_lists = close_lists,
        .count_recent = overlay->count > 0 ? count_recent : NULL,
        .add_recent = overlay->count > 0 ? add_recent : NULL,
    };
}

static void free_lists(struct collection_source *source, size_t kept) {
    close_lists(&source->source);
    while (source->list_count > kept) {
        struct list_cursor *list = source->lists[--source->list_count];
        list_cursor_close(list);
        free(list);
    }
}

void collection_source_trim(struct collection_source *source) {
    free_lists(source, KEPT_LIST_CURSORS);
}

void collection_source_free(struct collection_source *source) {
    free_lists(source, 0);
    free(source->lists);
    row_cursor_close(&source->stored_points);
    overlay_cursor_free(&source->points);
    overlay_cursor_free(&source->postings);
}

bool view_find_point(struct view *view, const struct overlay *overlay, uint32_t number,
                     struct slice id, uint32_t id_hash, struct row *row) {
    return find_point(&view->txn, overlay, number, id, id_hash, row);
}

int64_t view_earliest_expiry_ms(struct view *view, const struct collection *collection) {
    if (collection->expiring_count == 0) {
        return 0;
    }
    const struct delta *delta = version_find(view->version, collection->name);
    if (delta) {
        return delta->earliest_expiry_ms;
    }
    struct overlay none;
    struct expiry_scan scan;
    struct row row;
    overlay_open(&none, NULL, 0, collection);
    expiry_scan_begin(&scan, &view->txn, collection->number, &none, 0, INT64_MAX);
    return expiry_scan_next(&scan, &row) ? row.expires_at_ms : 0;
}
