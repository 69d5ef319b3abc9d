#include "index/plan/census.h"

/* Reading this many rows costs about as much as judging two halves and seeking to one. */
enum { FEW_ROWS = 20 };

static struct headcount headcount_of(uint32_t count, bool is_exact, bool knows_parts) {
    enum approach approach = knows_parts ? APPROACH_SPLIT : APPROACH_PROBE;
    if (count <= FEW_ROWS || (!knows_parts && count < TIER_NODE_LEAST_POINTS)) {
        approach = count == 0 ? APPROACH_NONE : APPROACH_READ;
    }
    return (struct headcount){approach, is_exact, count};
}

static struct headcount count_cell(struct census *census, struct scan *scan, uint64_t z,
                                   unsigned bits) {
    struct source *source = scan->source;
    if (scan->reads_postings) {
        return (struct headcount){APPROACH_PROBE, false, UINT32_MAX};
    }
    for (;; census->depth++) {
        unsigned child_bits = TIER_NODE_BITS * census->depth;
        unsigned children = bits < child_bits ? 1U << (child_bits - bits) : 1;
        uint32_t count = (uint32_t)source->point_count;
        if (census->depth > 0) {
            unsigned first = tier_child(census->depth - 1, z) & ~(children - 1);
            count = tier_node_count(census->node, first, children);
        }
        bool has_node = count >= TIER_NODE_LEAST_POINTS && census->depth < TIER_LEVELS;
        if (bits <= child_bits || !has_node) {
            return headcount_of(count, bits <= child_bits, children > 1 || has_node);
        }
        scan->work += SEEK_WORK;
        if (!source->tier_node(source, census->depth, z, &census->node)) {
            return headcount_of(0, false, false);
        }
    }
}

struct headcount census_count(struct census *census, struct scan *scan, struct zrect rect) {
    return count_cell(census, scan, rect.low, zrect_cell_bits(rect));
}

void census_prepare_split(struct census *census, struct scan *scan, struct zrect rect) {
    unsigned bits = zrect_cell_bits(rect);
    if (bits == TIER_NODE_BITS * census->depth) {
        count_cell(census, scan, rect.low, bits + 1);
    }
}
