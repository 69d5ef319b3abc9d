/* A node stores running totals, for its occupied children only. Any run of children, and so any Z
 * cell between two levels, is then counted with one subtraction, and a sparse node takes few bytes.
 * A full pyramid of counts would have about as many rows as there are points on each of its lower
 * tiers; here a node stands for at least TIER_NODE_LEAST_POINTS.
 *
 * The builder needs no tree in memory. In Z order the points of a cell are consecutive, so only the
 * nodes on the path to the last point are open, one a level. The first bit in which the next Z
 * differs says which of them are complete. */
#include "index/tiers.h"

bool tier_node_view(struct slice bytes, struct tier_node *node) {
    if (bytes.size < 8) {
        return false;
    }
    *node = (struct tier_node){be64_read(bytes.data), bytes.data + 8};
    return bytes.size == 8 + 4 * (size_t)tier_count_bits(node->occupied);
}

void tier_node_decode(struct tier_node node, uint32_t counts[TIER_NODE_CHILDREN]) {
    memset(counts, 0, TIER_NODE_CHILDREN * sizeof *counts);
    uint32_t total = 0;
    for (uint64_t rest = node.occupied; rest; rest &= rest - 1, node.totals += 4) {
        counts[__builtin_ctzll(rest)] = be32_read(node.totals) - total;
        total = be32_read(node.totals);
    }
}

size_t tier_node_encode(const uint32_t counts[TIER_NODE_CHILDREN],
                        char bytes[TIER_NODE_MAX_BYTES]) {
    uint64_t occupied = 0;
    uint32_t total = 0;
    size_t size = 8;
    for (unsigned child = 0; child < TIER_NODE_CHILDREN; child++) {
        if (counts[child] > 0) {
            occupied |= UINT64_C(1) << child;
            total += counts[child];
            be32_write(bytes + size, total);
            size += 4;
        }
    }
    be64_write(bytes, occupied);
    return size;
}

static void close_child(struct tier_builder *builder, unsigned level) {
    struct tier_builder_level *open = &builder->levels[level];
    unsigned child = tier_child(level, builder->last_z);
    open->counts[child] = (uint32_t)(builder->count - open->count_at_child_start);
    open->occupied |= UINT64_C(1) << child;
    open->count_at_child_start = builder->count;
}

static bool emit_node(struct tier_builder *builder, unsigned level) {
    struct tier_builder_level *open = &builder->levels[level];
    for (unsigned child = 0; child < TIER_NODE_CHILDREN; child++) {
        open->counts[child] = open->occupied >> child & 1 ? open->counts[child] : 0;
    }
    char bytes[TIER_NODE_MAX_BYTES];
    struct slice node = {bytes, tier_node_encode(open->counts, bytes)};
    return builder->emit(builder->context, level, builder->last_z, node);
}

/* Closes the nodes from the deepest up to `first_level`. */
static bool close_nodes(struct tier_builder *builder, unsigned first_level) {
    for (unsigned level = TIER_LEVELS; level-- > first_level;) {
        struct tier_builder_level *open = &builder->levels[level];
        if (builder->count - open->count_at_start >= TIER_NODE_LEAST_POINTS) {
            close_child(builder, level);
            if (!emit_node(builder, level)) {
                return false;
            }
        }
        open->count_at_start = open->count_at_child_start = builder->count;
        open->occupied = 0;
    }
    return true;
}

bool tier_builder_add(struct tier_builder *builder, uint64_t z) {
    if (builder->count > 0 && z != builder->last_z) {
        /* The deepest node that holds both this point and the last. */
        unsigned shared = (unsigned)__builtin_clzll(z ^ builder->last_z) / TIER_NODE_BITS;
        if (!close_nodes(builder, shared + 1)) {
            return false;
        }
        if (shared < TIER_LEVELS) {
            close_child(builder, shared);
        }
    }
    builder->last_z = z;
    builder->count++;
    return true;
}

bool tier_builder_finish(struct tier_builder *builder) {
    return close_nodes(builder, 0);
}
