/* The count tree must be a function of the points alone, so that a check can rebuild it and
 * compare: a node exists exactly when its cell holds TIER_NODE_LEAST_POINTS or more.
 *
 * The changes go down from the root together, so each node is written once. A node's counter says
 * how many points the next cell had and now has, and so whether it needs a node. Counting up is not
 * enough for a cell that has reached the threshold, since no node has counted its earlier points.
 * That cell's nodes are built from its rows, which are then few. Nodes below the threshold are not
 * kept, because a lone point would need one on every level. */
#include "store/write/tier_edit.h"

#include <assert.h>

#include "index/geo/zorder.h"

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

/* The cell's node and those below it are one range of keys, which ends with its own. */
static void delete_subtree(struct txn *txn, uint32_t number, unsigned level, uint64_t z) {
    struct key first;
    struct key last;
    struct entry entry;
    key_of_collection(&first, number);
    key_append_u64(&first, zrect_of_cell(z, level * TIER_NODE_BITS).low);
    key_of_tier(&last, number, level, z);
    while (txn_seek(txn, TABLE_TIERS, key_slice(&first), SLICE(""), &entry) &&
           slice_compare(entry.key, key_slice(&last)) <= 0) {
        txn_delete_current(txn, TABLE_TIERS);
    }
}

static int64_t sum_of(const struct tier_change *changes, size_t count) {
    int64_t sum = 0;
    for (size_t at = 0; at < count; at++) {
        sum += changes[at].change;
    }
    return sum;
}

static void update_cell(struct txn *txn, uint32_t number, unsigned level, uint64_t before,
                        const struct tier_change *changes, size_t count);

static void update_node(struct txn *txn, uint32_t number, unsigned level,
                        const struct tier_change *changes, size_t count) {
    struct key key;
    struct slice stored;
    struct tier_node node;
    if (!txn_get(txn, TABLE_TIERS, key_of_tier(&key, number, level, changes[0].z), &stored) ||
        !tier_node_view(stored, &node)) {
        txn_fail_damaged(txn, TABLE_TIERS);
        return;
    }
    uint32_t counts[TIER_NODE_CHILDREN];
    tier_node_decode(node, counts);
    bool is_changed = false; /* a short move leaves most nodes as they are */
    for (size_t first = 0, end = 0; first < count; first = end) {
        unsigned child = tier_child(level, changes[first].z);
        while (end < count && tier_child(level, changes[end].z) == child) {
            end++;
        }
        int64_t change = sum_of(changes + first, end - first);
        update_cell(txn, number, level + 1, counts[child], changes + first, end - first);
        counts[child] += (uint32_t)change;
        is_changed |= change != 0;
    }
    if (is_changed) {
        char bytes[TIER_NODE_MAX_BYTES];
        txn_put(txn, TABLE_TIERS, key_slice(&key),
                (struct slice){bytes, tier_node_encode(counts, bytes)});
    }
}

static void update_cell(struct txn *txn, uint32_t number, unsigned level, uint64_t before,
                        const struct tier_change *changes, size_t count) {
    assert(count > 0 && changes[0].z <= changes[count - 1].z);
    bool had_node = level < TIER_LEVELS && before >= TIER_NODE_LEAST_POINTS;
    bool has_node =
        level < TIER_LEVELS && (int64_t)before + sum_of(changes, count) >= TIER_NODE_LEAST_POINTS;
    if (had_node && has_node) {
        update_node(txn, number, level, changes, count);
    } else if (has_node) {
        build_subtree(txn, number, level, changes[0].z);
    } else if (had_node) {
        delete_subtree(txn, number, level, changes[0].z);
    }
}

void tiers_apply(struct txn *txn, uint32_t number, uint64_t former_point_count,
                 const struct tier_change *changes, size_t count) {
    if (count > 0) {
        update_cell(txn, number, 0, former_point_count, changes, count);
    }
}
