#include "store/expiry_scan.h"

static void take_stored(struct expiry_scan *scan, bool has_entry, const struct entry *entry) {
    scan->has_stored = has_entry;
    if (has_entry && !expiry_key_decode(entry->key, &scan->stored)) {
        scan->has_stored = txn_fail_damaged(scan->txn, TABLE_EXPIRY);
    }
}

void expiry_scan_begin(struct expiry_scan *scan, struct txn *txn, uint32_t number,
                       struct overlay *overlay, int64_t from_ms, int64_t to_ms) {
    scan->txn = txn;
    scan->overlay = overlay;
    scan->to_ms = to_ms;
    scan->is_cut_short = false;
    for (size_t level = 0; level < overlay->count; level++) {
        scan->next_in_level[level] = delta_seek_expiry(overlay->levels[level].delta, from_ms);
    }
    struct key key;
    struct entry entry;
    key_of_collection(&key, number);
    key_append_u64(&key, (uint64_t)from_ms);
    bool has_entry = txn_seek(txn, TABLE_EXPIRY, key_slice(&key),
                              key_of_collection(&scan->prefix, number), &entry);
    take_stored(scan, has_entry, &entry);
}

static bool comes_before(const struct row *a, const struct row *b) {
    if (a->expires_at_ms != b->expires_at_ms) {
        return a->expires_at_ms < b->expires_at_ms;
    }
    return a->z != b->z ? a->z < b->z : slice_compare(a->id, b->id) < 0;
}

/* Takes the first of all that are left, hidden or not. *newer_levels are those that could hide
 * it. */
static bool take_first(struct expiry_scan *scan, struct row *row, size_t *newer_levels) {
    const struct overlay *overlay = scan->overlay;
    bool is_found = scan->has_stored;
    *newer_levels = overlay->count;
    *row = is_found ? scan->stored : (struct row){0};
    for (size_t level = 0; level < overlay->count; level++) {
        const struct delta *delta = overlay->levels[level].delta;
        const struct delta_expiry *next = &delta->expiries[scan->next_in_level[level]];
        if (scan->next_in_level[level] == delta->expiry_count ||
            (is_found && next->time_ms > row->expires_at_ms)) {
            continue;
        }
        struct row recent = {delta->z[next->entry], delta_id(delta, next->entry),
                             .expires_at_ms = next->time_ms};
        if (!is_found || comes_before(&recent, row)) {
            is_found = true;
            *row = recent;
            *newer_levels = level;
        }
    }
    if (*newer_levels < overlay->count) {
        scan->next_in_level[*newer_levels]++;
    } else if (is_found) {
        struct entry entry;
        take_stored(scan, txn_next(scan->txn, TABLE_EXPIRY, key_slice(&scan->prefix), &entry),
                    &entry);
    }
    return is_found;
}

bool expiry_scan_next(struct expiry_scan *scan, struct row *row) {
    size_t newer_levels;
    for (uint32_t skipped = 1; !scan->is_cut_short; skipped++) {
        if (!take_first(scan, row, &newer_levels) || row->expires_at_ms > scan->to_ms) {
            return false;
        }
        if (!overlay_hides(scan->overlay, newer_levels, *row)) {
            return true;
        }
        scan->is_cut_short = !overlay_may_skip(scan->overlay, skipped);
    }
    return false;
}
