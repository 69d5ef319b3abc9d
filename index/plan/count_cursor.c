#include "index/plan/count_cursor.h"

#include <assert.h>

/* Reading this many rows costs about as much as judging two halves and seeking to one. */
enum { FEW_ROWS = 20 };

static struct estimate estimate_of(uint32_t count, bool is_exact, bool knows_parts) {
    enum cell_access access = knows_parts ? CELL_SPLIT : CELL_PROBE;
    if (count <= FEW_ROWS || (!knows_parts && count < TIER_NODE_LEAST_POINTS)) {
        access = count == 0 ? CELL_EMPTY : CELL_READ;
    }
    return (struct estimate){access, is_exact, false, count};
}

static struct estimate count_cell(struct count_cursor *counts, struct scan *scan, uint64_t z,
                                  unsigned bits) {
    struct source *source = scan->source;
    if (scan->reads_postings) {
        return (struct estimate){CELL_PROBE, false, false, UINT32_MAX};
    }
    for (;; counts->depth++) {
        unsigned child_bits = TIER_NODE_BITS * counts->depth;
        assert(bits + TIER_NODE_BITS >= child_bits); /* the cursor never goes back up */
        unsigned children = bits < child_bits ? 1U << (child_bits - bits) : 1;
        uint32_t count = (uint32_t)source->tree_count;
        if (counts->depth > 0) {
            unsigned first = tier_child(counts->depth - 1, z) & ~(children - 1);
            count = tier_node_count(counts->node, first, children);
        }
        bool has_node = count >= TIER_NODE_LEAST_POINTS && counts->depth < TIER_LEVELS;
        if (bits <= child_bits || !has_node) {
            return estimate_of(count, bits <= child_bits, children > 1 || has_node);
        }
        scan->work += SEEK_WORK;
        if (!source->tier_node(source, counts->depth, z, &counts->node)) {
            return estimate_of(0, false, false);
        }
    }
}

/* Adds the points that the tree does not know yet. Where it has no node and those are many, its own
 * few are counted one by one, so that the cell can be taken whole and not read. */
struct estimate count_cursor_correct(struct estimate estimate, struct scan *scan,
                                     struct zrect cell) {
    struct source *source = scan->source;
    if (!estimate.lacks_changes) {
        return estimate;
    }
    estimate.lacks_changes = false;
    int64_t change = source->count_change(source, cell.low, cell.high);
    if (change == 0) {
        return estimate;
    }
    bool is_sparse = estimate.count < TIER_NODE_LEAST_POINTS;
    if (!estimate.is_exact && is_sparse && change > FEW_ROWS) {
        estimate.count =
            estimate.count > 0 ? source->count_tree_rows(source, cell.low, cell.high) : 0;
        estimate.is_exact = true;
        scan->work += SEEK_WORK + estimate.count;
    }
    int64_t count = estimate.count + change;
    return estimate_of(count > 0 ? (uint32_t)count : 0, estimate.is_exact,
                       estimate.access == CELL_SPLIT || change > FEW_ROWS);
}

struct estimate count_cursor_estimate(struct count_cursor *counts, struct scan *scan,
                                      struct zrect rect) {
    unsigned bits = zrect_cell_bits(rect);
    struct estimate estimate = count_cell(counts, scan, rect.low, bits);
    estimate.lacks_changes =
        scan->source->count_change && !scan->reads_postings && !scan->reads_tree_points;
    if (!estimate.lacks_changes || estimate.access == CELL_SPLIT) {
        return estimate;
    }
    return count_cursor_correct(estimate, scan, zrect_of_cell(rect.low, bits));
}

void count_cursor_prepare_split(struct count_cursor *counts, struct scan *scan, struct zrect rect) {
    unsigned bits = zrect_cell_bits(rect);
    if (bits == TIER_NODE_BITS * counts->depth) {
        count_cell(counts, scan, rect.low, bits + 1);
    }
}
