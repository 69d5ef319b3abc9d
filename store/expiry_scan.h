/* A collection's points in the order of their expiry, then of Z and id. The order does not depend
 * on which of them are recent, so a sweep removes the same points on every node. */
#pragma once

#include "store/recent/overlay.h"
#include "store/txn.h"

struct expiry_scan {
    struct txn *txn;
    struct overlay *overlay;
    int64_t to_ms;
    struct key prefix;
    bool is_cut_short; /* by the overlay's meter */
    bool has_stored;
    struct row stored;
    uint32_t next_in_level[VERSION_MAX_LAYERS];
};

/* Both times are included. The scan uses the transaction's cursor on the expiry table. */
void expiry_scan_begin(struct expiry_scan *scan, struct txn *txn, uint32_t number,
                       struct overlay *overlay, int64_t from_ms, int64_t to_ms);
/* Gives the time, Z and id. */
bool expiry_scan_next(struct expiry_scan *scan, struct row *row);
