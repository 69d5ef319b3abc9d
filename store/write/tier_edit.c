/* The count tree must be a function of the points alone, so that a check can rebuild it and
 * compare: a node exists exactly when its cell holds TIER_NODE_LEAST_POINTS or more.
 *
 * A change walks down from the root and adjusts one counter in each node. The counter says how many
 * points the next cell has, and so whether it has a node. Counting up is not enough for the point
 * that brings a cell to the threshold, since no node has counted those before it. That cell's
 * nodes are built from its rows, which are then few. Nodes below the threshold are not kept,
 * because a lone point would need one on every level. */
#include "store/write/tier_edit.h"

#include <assert.h>

#include "index/geo/zorder.h"

/* Adds `change` to the child that holds `z`. Returns the greater of its counts before and after. */
static uint32_t adjust(struct txn *txn, struct slice key, unsigned level, uint64_t z, int change) {
    struct slice stored;
    struct tier_node node;
    if (!txn_get(txn, TABLE_TIERS, key, &stored) || !tier_node_view(stored, &node)) {
        return txn_fail_damaged(txn, TABLE_TIERS);
    }
    assert(level < TIER_LEVELS && (change == 1 || change == -1));
    uint32_t counts[TIER_NODE_CHILDREN];
    tier_node_decode(node, counts);
    uint32_t *count = &counts[tier_child(level, z)];
    uint32_t before = *count;
    *count += (uint32_t)change;
    char bytes[TIER_NODE_MAX_BYTES];
    txn_put(txn, TABLE_TIERS, key, (struct slice){bytes, tier_node_encode(counts, bytes)});
    return change > 0 ? *count : before;
}

struct subtree {
    struct txn *txn;
    uint32_t number;
    unsigned first_level;
};

static bool put_node(void *context, unsigned level, uint64_t z, struct slice node) {
    const struct subtree *subtree = context;
    struct key key;
    if (level >= subtree->first_level) {
        txn_put(subtree->txn, TABLE_TIERS, key_of_tier(&key, subtree->number, level, z), node);
    }
    return true;
}

/* Makes the nodes of a cell that has just reached the least number of points, from its rows. */
static void build_subtree(struct txn *txn, uint32_t number, unsigned level, uint64_t z) {
    struct tier_builder builder = {.emit = put_node,
                                   .context = &(struct subtree){txn, number, level}};
    struct zrect cell = zrect_of_cell(z, level * TIER_NODE_BITS);
    struct key key;
    struct slice prefix = key_of_collection(&key, number);
    key_append_u64(&key, cell.low);
    struct entry entry;
    struct row row;
    for (bool has_entry = txn_seek(txn, TABLE_POINTS, key_slice(&key), prefix, &entry);
         has_entry && row_key_decode(entry.key, &row) && row.z <= cell.high;
         has_entry = txn_next(txn, TABLE_POINTS, prefix, &entry)) {
        tier_builder_add(&builder, row.z);
    }
    tier_builder_finish(&builder);
}

void tiers_add_point(struct txn *txn, const struct collection *collection, uint64_t z) {
    uint64_t count = collection->point_count;
    for (unsigned level = 0; level < TIER_LEVELS && count >= TIER_NODE_LEAST_POINTS; level++) {
        if (count == TIER_NODE_LEAST_POINTS) {
            build_subtree(txn, collection->number, level, z);
            return;
        }
        struct key key;
        count = adjust(txn, key_of_tier(&key, collection->number, level, z), level, z, +1);
    }
}

void tiers_remove_point(struct txn *txn, const struct collection *collection, uint64_t z) {
    uint64_t count = collection->point_count;
    for (unsigned level = 0; level < TIER_LEVELS && count >= TIER_NODE_LEAST_POINTS; level++) {
        struct key key;
        uint32_t child_count =
            adjust(txn, key_of_tier(&key, collection->number, level, z), level, z, -1);
        if (count == TIER_NODE_LEAST_POINTS) {
            txn_delete(txn, TABLE_TIERS, key_slice(&key));
        }
        count = child_count;
    }
}
