/* An aggregation on top of walk.c. Without a filter, a Z cell that lies inside the region and
 * inside one grid cell adds its stored count, unread. Stored counts include expired points and the
 * query's excluded ones, so rows on the border are counted in the same way, and those points are
 * subtracted from the sums at the end. Testing expiry only on the rows that happen to be read would
 * count some of them and not others.
 *
 * Z grid cells arrive in key order, so the walk stops when the page is full. Sinusoidal ones do
 * not, nor those of points that are looked up by id, and a table of them all could be as large as
 * the collection. They are sorted and merged from time to time instead, and keys beyond the page
 * are dropped: `most_key` only falls, so a dropped key never returns with a partial count. */
#include "index/plan/count.h"

#include <assert.h>

#include "base/memory.h"
#include "index/plan/change_count.h"
#include "index/plan/grid.h"
#include "index/plan/matches.h"
#include "index/plan/walk.h"

enum { UNSORTED_MARGIN = 4096, SORT_WORK_PER_CELL = 4 };

struct grid_counter {
    struct scan *scan;
    struct cell_counts *page;
    struct grid grid;
    bool keys_rise;
    uint64_t least_key; /* of the page */
    uint64_t most_key;
};

void cell_counts_free(struct cell_counts *page) {
    free(page->cells);
    *page = (struct cell_counts){0};
}

static int compare_cells(const void *a, const void *b) {
    uint64_t left = ((const struct cell_count *)a)->key;
    uint64_t right = ((const struct cell_count *)b)->key;
    return (left > right) - (left < right);
}

/* Sorts the cells, joins equal keys, and forgets those beyond the page. */
static void merge_cells(struct grid_counter *counter) {
    struct cell_counts *page = counter->page;
    size_t wanted = counter->scan->query->wanted;
    if (page->count == 0) {
        return;
    }
    if (!counter->keys_rise) {
        if (!scan_spend(counter->scan, SORT_WORK_PER_CELL * page->count)) {
            return;
        }
        qsort(page->cells, page->count, sizeof *page->cells, compare_cells);
    }
    size_t kept = 1;
    for (size_t at = 1; at < page->count; at++) {
        if (page->cells[at].key == page->cells[kept - 1].key) {
            page->cells[kept - 1].count += page->cells[at].count;
        } else if (kept < wanted) {
            page->cells[kept++] = page->cells[at];
        }
    }
    page->count = kept;
    if (kept == wanted) {
        counter->most_key = page->cells[kept - 1].key;
    }
}

static void add(struct grid_counter *counter, uint64_t z, uint64_t count) {
    struct cell_counts *page = counter->page;
    size_t wanted = counter->scan->query->wanted;
    uint64_t key = grid_key(counter->grid, z);
    if (page->count > 0 && page->cells[page->count - 1].key == key) {
        page->cells[page->count - 1].count += count;
    } else if (counter->keys_rise && page->count == wanted) {
        counter->scan->is_over = true; /* Z cells come in order, so the page is complete */
    } else if (key >= counter->least_key && key <= counter->most_key) {
        page->cells =
            memory_grow(page->cells, &page->capacity, page->count + 1, sizeof *page->cells);
        page->cells[page->count++] = (struct cell_count){key, count};
        if (page->count > 2 * wanted + UNSORTED_MARGIN) {
            merge_cells(counter);
        }
    }
}

static enum scan_action count_any_row(void *visitor, const struct row *row) {
    add(visitor, row->z, 1);
    return SCAN_NEXT_ROW;
}

static enum scan_action count_admitted_row(void *visitor, const struct row *row) {
    struct grid_counter *counter = visitor;
    struct row fetched = *row;
    if (scan_admits(counter->scan, &fetched)) {
        add(counter, row->z, 1);
    }
    return SCAN_NEXT_ROW;
}

static uint64_t count_match(void *visitor, const struct row *row) {
    add(visitor, row->z, 1);
    return 1;
}

static bool count_cell(void *visitor, struct zrect cell, uint32_t count) {
    struct grid_counter *counter = visitor;
    if (!grid_holds_whole(counter->grid, cell)) {
        return false;
    }
    add(counter, cell.low, count);
    return true;
}

static bool subtract_point(void *visitor, const struct row *row) {
    struct grid_counter *counter = visitor;
    struct scan *scan = counter->scan;
    struct cell_counts *page = counter->page;
    struct cell_count wanted = {.key = grid_key(counter->grid, row->z)};
    struct cell_count *cell =
        bsearch(&wanted, page->cells, page->count, sizeof wanted, compare_cells);
    if (cell && region_contains(&scan->query->region, z_to_point(row->z), &scan->work)) {
        cell->count--;
    }
    return scan_spend(scan, 2);
}

/* The tier counts know nothing of time or of excluded ids. */
static void subtract_excluded_and_expired(struct grid_counter *counter) {
    struct scan *scan = counter->scan;
    const struct query *query = scan->query;
    if (counter->page->count == 0) {
        return;
    }
    if (!scan_resume(scan)) {
        return;
    }
    const struct id_set *excluded = query->excluded_ids;
    for (size_t at = 0; excluded && at < excluded->count && !scan->is_over; at++) {
        struct row row;
        if (matches_look_up(scan, excluded->ids[at], &row) &&
            !row_has_expired(&row, query->now_ms)) {
            subtract_point(counter, &row);
        }
    }
    if (scan->has_expired_points) {
        scan->source->each_expired(scan->source, query->now_ms, subtract_point, counter);
    }
}

void count_by_grid(struct scan *scan, struct cell_counts *page) {
    const struct query *query = scan->query;
    assert(query->tier <= COUNTED_MAX_TIER && query->wanted > 0);
    struct grid_counter counter = {scan,
                                   page,
                                   {query->projection, query->tier},
                                   query->projection == PROJECTION_Z && !query->ids,
                                   query->has_after ? query->after_z + 1 : 0,
                                   UINT64_MAX};
    page->count = 0;
    if (query->ids) {
        matches_visit(scan, &(struct match_visitor){.visit = count_match, .context = &counter});
        merge_cells(&counter);
        return;
    }
    /* A shape that is to be taken off again would have to be fetched and tested anew. */
    bool holds_shapes = scan->source->holds_shapes;
    bool uses_tiers = query->filter->count == 0 &&
                      !(holds_shapes && (scan->has_expired_points || query->excluded_ids));
    struct walk walk = {.scan = scan,
                        .visit_row = uses_tiers ? count_any_row : count_admitted_row,
                        .take_cell = uses_tiers ? count_cell : NULL,
                        .visitor = &counter};
    if (query->projection == PROJECTION_Z && query->tier > 0) {
        walk.unread_z = counter.least_key << (64 - 2 * query->tier);
    }
    if (uses_tiers && query->tier == 0 && !holds_shapes) {
        walk.visit_row = NULL;
    }
    if (!walk.visit_row && scan->source->change_run_count > 0) {
        scan->reads_tree_points = true;
        scan->skipper = (struct skip_cursor){.cursor = scan->source->tree_points};
    }
    walk_run(&walk, uses_tiers ? "tiers" : "cells");
    if (scan->reads_tree_points) {
        walk.row_count += (uint64_t)change_count_in_region(scan); /* the sum is never below 0 */
    }
    if (walk.row_count != 0) {
        add(&counter, 0, walk.row_count);
    }
    merge_cells(&counter);
    if (uses_tiers) {
        subtract_excluded_and_expired(&counter);
    }
}
