#include "store/postings/list.h"

bool list_row_decode(struct entry entry, bool has_bins, struct list_row *row) {
    if (entry.key.size > 1) {
        row->kind = LIST_ROW_BLOCK;
        return entry.key.data[0] == LIST_BLOCK_MARK &&
               row_key_decode(slice_after(entry.key, 1), &row->bound) &&
               block_view(entry.value, has_bins, &row->block) && row->block.count > 0;
    }
    if (entry.key.size == 1 && entry.key.data[0] == LIST_BLOCK_MARK) {
        *row = (struct list_row){.kind = LIST_ROW_DESCRIPTION};
        return has_bins;
    }
    if (entry.key.size == 0 || entry.value.size < sizeof row->posting_count) {
        return false;
    }
    row->kind = LIST_ROW_LAST;
    row->posting_count = be32_read(entry.value.data);
    return block_view(slice_after(entry.value, sizeof row->posting_count), has_bins, &row->block);
}

static bool take_entry(struct list_scan *scan, struct entry entry) {
    if (!list_name_decode(entry.key, &scan->name)) {
        return txn_fail_damaged(scan->txn, TABLE_TERMS);
    }
    if (slice_compare(scan->name, scan->high) >= 0) {
        return false;
    }
    entry.key = slice_after(entry.key, scan->name.size);
    if (!list_row_decode(entry, list_is_of_bucket(scan->name), &scan->row)) {
        return txn_fail_damaged(scan->txn, TABLE_TERMS);
    }
    return true;
}

static bool seek(struct txn *txn, uint32_t number, struct slice name, unsigned mark,
                 struct entry *entry) {
    struct key key;
    size_t prefix_size = key_of_collection(&key, number).size;
    struct slice sought = key_of_list(&key, number, name, mark);
    return txn_seek(txn, TABLE_TERMS, sought, slice_head(sought, prefix_size), entry);
}

bool list_scan_begin(struct list_scan *scan, struct txn *txn, uint32_t number,
                     struct term_range names) {
    struct entry entry;
    scan->txn = txn;
    scan->number = number;
    scan->high = names.high;
    if (!seek(txn, number, names.low, LIST_BLOCK_MARK, &entry)) {
        return false;
    }
    return take_entry(scan, entry);
}

bool list_scan_next_row(struct list_scan *scan) {
    struct key key;
    struct entry entry;
    if (!txn_next(scan->txn, TABLE_TERMS, key_of_collection(&key, scan->number), &entry)) {
        return false;
    }
    return take_entry(scan, entry);
}

bool list_scan_to_last_row(struct list_scan *scan) {
    struct slice name = scan->name;
    struct entry entry;
    if (scan->row.kind == LIST_ROW_LAST) {
        return true;
    }
    if (!seek(scan->txn, scan->number, name, LIST_LAST_MARK, &entry) || !take_entry(scan, entry) ||
        scan->row.kind != LIST_ROW_LAST || !slice_equal(scan->name, name)) {
        return txn_fail_damaged(scan->txn, TABLE_TERMS);
    }
    return true;
}

bool list_get_length(struct txn *txn, uint32_t number, struct slice name, uint32_t *posting_count) {
    struct key key;
    struct slice value;
    *posting_count = 0;
    if (!txn_get(txn, TABLE_TERMS, key_of_list(&key, number, name, LIST_LAST_MARK), &value)) {
        return false;
    }
    if (value.size < sizeof *posting_count) {
        return txn_fail_damaged(txn, TABLE_TERMS);
    }
    *posting_count = be32_read(value.data);
    return true;
}

bool list_find_bucket(struct txn *txn, uint32_t number, struct slice term, struct bucket *bucket) {
    struct key name;
    struct entry entry;
    name.size = 0;
    key_append(&name, BUCKET_LIST_MARK);
    key_append(&name, term);
    if (!seek(txn, number, key_slice(&name), TERM_SEPARATOR, &entry)) {
        return false;
    }
    if (!list_name_decode(entry.key, &bucket->list) || entry.key.size != bucket->list.size + 1 ||
        !bucket_view(entry.value, bucket)) {
        return txn_fail_damaged(txn, TABLE_TERMS);
    }
    bucket->terms.high = slice_after(bucket->list, BUCKET_LIST_MARK.size);
    if (slice_compare(bucket->terms.high, term) <= 0 ||
        slice_compare(bucket->terms.high, bucket->terms.low) <= 0) {
        return txn_fail_damaged(txn, TABLE_TERMS);
    }
    return true;
}

bool list_delete_row(struct txn *txn, uint32_t number, struct slice name) {
    struct entry entry;
    struct slice found;
    if (!seek(txn, number, name, LIST_BLOCK_MARK, &entry) || !list_name_decode(entry.key, &found) ||
        !slice_equal(found, name)) {
        return false;
    }
    txn_delete_current(txn, TABLE_TERMS);
    return !txn->has_failed;
}
