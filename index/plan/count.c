#include "index/plan/count.h"

#include "base/memory.h"
#include "index/plan/grid.h"
#include "index/plan/walk.h"

enum { UNSORTED_MARGIN = 4096 };

struct counting {
    struct scan *scan;
    struct cell_counts *cell_counts;
    struct grid grid;
    uint64_t least_key; /* of the page */
    uint64_t most_key;
};

void cell_counts_free(struct cell_counts *cell_counts) {
    free(cell_counts->cells);
    *cell_counts = (struct cell_counts){0};
}

static int compare_cells(const void *a, const void *b) {
    uint64_t left = ((const struct cell_count *)a)->key;
    uint64_t right = ((const struct cell_count *)b)->key;
    return (left > right) - (left < right);
}

/* Sorts the cells, joins equal keys, and forgets those beyond the page. */
static void settle(struct counting *counting) {
    struct cell_counts *cell_counts = counting->cell_counts;
    size_t wanted = counting->scan->query->wanted;
    if (cell_counts->count == 0) {
        return;
    }
    if (counting->grid.projection != PROJECTION_Z) {
        qsort(cell_counts->cells, cell_counts->count, sizeof *cell_counts->cells, compare_cells);
    }
    size_t kept = 1;
    for (size_t at = 1; at < cell_counts->count; at++) {
        if (cell_counts->cells[at].key == cell_counts->cells[kept - 1].key) {
            cell_counts->cells[kept - 1].count += cell_counts->cells[at].count;
        } else if (kept < wanted) {
            cell_counts->cells[kept++] = cell_counts->cells[at];
        }
    }
    cell_counts->count = kept;
    if (kept == wanted) {
        counting->most_key = cell_counts->cells[kept - 1].key;
    }
}

static void add(struct counting *counting, uint64_t z, uint64_t count) {
    struct cell_counts *cell_counts = counting->cell_counts;
    size_t wanted = counting->scan->query->wanted;
    uint64_t key = grid_key(counting->grid, z);
    if (cell_counts->count > 0 && cell_counts->cells[cell_counts->count - 1].key == key) {
        cell_counts->cells[cell_counts->count - 1].count += count;
    } else if (counting->grid.projection == PROJECTION_Z && cell_counts->count == wanted) {
        counting->scan->is_over = true; /* Z cells come in order, so the page is complete */
    } else if (key >= counting->least_key && key <= counting->most_key) {
        cell_counts->cells = memory_grow(cell_counts->cells, &cell_counts->capacity,
                                         cell_counts->count + 1, sizeof *cell_counts->cells);
        cell_counts->cells[cell_counts->count++] = (struct cell_count){key, count};
        if (cell_counts->count > 2 * wanted + UNSORTED_MARGIN) {
            settle(counting);
        }
    }
}

static enum scan_action count_any_row(void *visitor, const struct row *row) {
    add(visitor, row->z, 1);
    return SCAN_NEXT_ROW;
}

static enum scan_action count_admitted_row(void *visitor, const struct row *row) {
    struct counting *counting = visitor;
    struct row fetched = *row;
    return scan_admits(counting->scan, &fetched) ? count_any_row(visitor, row) : SCAN_NEXT_ROW;
}

static bool count_cell(void *visitor, struct zrect cell, uint32_t count) {
    struct counting *counting = visitor;
    if (!grid_holds_whole(counting->grid, cell)) {
        return false;
    }
    add(counting, cell.low, count);
    return true;
}

static bool take_back(void *visitor, const struct row *row) {
    struct counting *counting = visitor;
    struct scan *scan = counting->scan;
    struct cell_counts *cell_counts = counting->cell_counts;
    struct cell_count wanted = {.key = grid_key(counting->grid, row->z)};
    struct cell_count *cell =
        bsearch(&wanted, cell_counts->cells, cell_counts->count, sizeof wanted, compare_cells);
    if (cell && region_contains(&scan->query->region, z_to_point(row->z), &scan->work)) {
        cell->count--;
    }
    return scan_spend(scan, 2);
}

/* The tier counts know nothing of time or of `from`, so those points are counted and taken back. */
static void take_back_unwanted(struct counting *counting) {
    struct scan *scan = counting->scan;
    const struct query *query = scan->query;
    if (counting->cell_counts->count == 0 || scan->outcome != OUTCOME_ANSWERED) {
        return;
    }
    scan->is_over = false;
    if (query->excluded_id.size > 0) {
        take_back(counting, &(struct row){.z = query->excluded_z});
    }
    if (scan->source->has_expiring_points) {
        scan->source->each_expired(scan->source, query->now_ms, take_back, counting);
    }
}

void count_by_grid(struct scan *scan, struct cell_counts *cell_counts) {
    const struct query *query = scan->query;
    struct counting counting = {scan,
                                cell_counts,
                                {query->projection, query->tier},
                                query->has_after ? query->after_z + 1 : 0,
                                UINT64_MAX};
    bool uses_tiers = query->filter->count == 0;
    struct walk walk = {.scan = scan,
                        .visit_row = uses_tiers ? count_any_row : count_admitted_row,
                        .take_cell = uses_tiers ? count_cell : NULL,
                        .visitor = &counting};
    if (query->projection == PROJECTION_Z && query->tier > 0) {
        walk.unread_z = counting.least_key << (64 - 2 * query->tier);
    }
    if (uses_tiers && query->tier == 0) {
        walk.visit_row = NULL;
    }
    cell_counts->count = 0;
    walk_run(&walk, uses_tiers ? "tiers" : "cells");
    if (walk.row_count > 0) {
        add(&counting, 0, walk.row_count);
    }
    settle(&counting);
    if (uses_tiers) {
        take_back_unwanted(&counting);
    }
}
