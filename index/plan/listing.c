#include "index/plan/listing.h"

#include "index/plan/walk.h"

struct listing {
    struct scan *scan;
    struct top_k *top_k;
};

static void offer(const struct listing *listing, struct row row) {
    if (scan_admits(listing->scan, &row)) {
        top_k_append(listing->top_k, scan_hit(listing->scan, 0, row));
    }
}

static enum scan_action list_row(void *visitor, const struct row *row) {
    const struct listing *listing = visitor;
    const struct query *query = listing->scan->query;
    if (query->has_after && row->z == query->after_z &&
        slice_compare(row->id, query->after_id) <= 0) {
        return SCAN_AFTER_ID;
    }
    offer(listing, *row);
    return top_k_is_full(listing->top_k) ? SCAN_STOP : SCAN_NEXT_ROW;
}

void listing_by_index(struct scan *scan, struct top_k *top_k) {
    const struct query *query = scan->query;
    top_k_reset(top_k, query->wanted);
    struct walk walk = {.scan = scan,
                        .visit_row = list_row,
                        .visitor = &(struct listing){scan, top_k},
                        .unread_z = query->has_after ? query->after_z : 0};
    walk_run(&walk, "cells");
}

void listing_by_id(struct scan *scan, struct top_k *top_k) {
    const struct query *query = scan->query;
    struct source *source = scan->source;
    struct listing listing = {scan, top_k};
    struct row row = {.id = query->after_id};
    top_k_reset(top_k, query->wanted);
    scan_begin_step(scan, "ids");
    while (!top_k_is_full(top_k)) {
        if (!scan_spend(scan, FETCH_WORK) || !source->next_by_id(source, row.id, &row)) {
            return;
        }
        scan->rows_read++;
        if (scan->trace) {
            trace_current(scan->trace)->rows++;
        }
        if (region_contains(&query->region, z_to_point(row.z), &scan->work)) {
            offer(&listing, row);
        }
    }
}
