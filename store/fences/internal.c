#include "store/fences/internal.h"

#include "store/view.h"

struct slice internal_name(struct joined_name *room, struct slice prefix, struct slice collection) {
    char *end = slice_copy(room->bytes, prefix);
    return slice_between(room->bytes,
                         slice_copy(end, slice_head(collection, COLLECTION_NAME_MAX_BYTES)));
}

struct slice fence_id(struct joined_name *room, struct slice collection, struct slice fence) {
    char *end = slice_copy(room->bytes, slice_head(collection, COLLECTION_NAME_MAX_BYTES));
    *end++ = '/';
    return slice_between(room->bytes,
                         slice_copy(end, slice_head(fence, COLLECTION_NAME_MAX_BYTES)));
}

void internal_begin_value(struct buffer *value, int64_t expires_at_ms) {
    value->size = 0;
    value_append(value, &(struct row){.expires_at_ms = expires_at_ms});
    buffer_append_byte(value, VALUE_INTERNAL_MARK);
}

bool internal_find(struct snapshot *snapshot, struct slice name, struct slice id,
                   struct slice *record) {
    struct collection collection;
    struct row row;
    if (!snapshot_find_collection(snapshot, name, &collection) ||
        !snapshot_find_point(snapshot, &collection, id, &row)) {
        return false;
    }
    *record = internal_record(&row);
    return true;
}

struct internal_scan internal_scan_from(struct snapshot *snapshot, struct slice name,
                                        struct slice prefix, struct slice from_id) {
    struct collection collection;
    if (!snapshot_find_collection(snapshot, name, &collection)) {
        return (struct internal_scan){0};
    }
    struct cursor *cursor = snapshot_source(snapshot, &collection)->points;
    return (struct internal_scan){cursor, prefix,
                                  cursor->seek(cursor, internal_z(from_id), from_id)};
}

bool internal_scan_next(struct internal_scan *scan, struct entry *entry) {
    struct cursor *cursor = scan->cursor;
    if (!scan->has_row || !slice_starts_with(cursor->row.id, scan->prefix)) {
        return false;
    }
    *entry = (struct entry){slice_after(cursor->row.id, scan->prefix.size),
                            internal_record(&cursor->row)};
    scan->has_row = cursor->next(cursor);
    return true;
}

bool internal_find_next(struct snapshot *snapshot, struct slice name, struct slice prefix,
                        struct slice after_id, struct entry *entry) {
    struct internal_scan scan = internal_scan_from(snapshot, name, prefix, after_id);
    if (scan.has_row && slice_equal(scan.cursor->row.id, after_id)) {
        scan.has_row = scan.cursor->next(scan.cursor);
    }
    return internal_scan_next(&scan, entry);
}

bool internal_fail_damaged(struct snapshot *snapshot) {
    return txn_fail_damaged(&snapshot_view(snapshot)->txn, TABLE_POINTS);
}
