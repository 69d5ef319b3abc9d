/* Point counts by Z cell, as a tree that is only as deep as the data is dense.
 *
 * Tier t is a grid of 2^t by 2^t cells. A node at level n belongs to a cell of tier 3n and holds
 * the counts of its 64 cells of tier 3n + 3. It exists exactly when its cell holds at least
 * TIER_NODE_LEAST_POINTS points; below that, reading the rows is as cheap. */
#pragma once

#include "base/endian.h"
#include "base/slice.h"

enum {
    TIER_NODE_BITS = 6,
    TIER_NODE_CHILDREN = 1 << TIER_NODE_BITS,
    TIER_LEVELS = 10,
    TIER_NODE_LEAST_POINTS = 64,
    TIER_NODE_MAX_BYTES = 8 + 4 * TIER_NODE_CHILDREN,
};

/* A view of a stored node. */
struct tier_node {
    uint64_t occupied;  /* bit i: child i holds points */
    const char *totals; /* for each such child, the points in it and in those before it */
};

/* Which child of its node at `level` holds `z`. */
static inline unsigned tier_child(unsigned level, uint64_t z) {
    return (z >> (64 - TIER_NODE_BITS * (level + 1))) & (TIER_NODE_CHILDREN - 1);
}

/* Inline, where the builtin would call a library on a CPU that may lack the instruction. */
static inline unsigned tier_count_bits(uint64_t bits) {
    bits -= bits >> 1 & UINT64_C(0x5555555555555555);
    bits = (bits & UINT64_C(0x3333333333333333)) + (bits >> 2 & UINT64_C(0x3333333333333333));
    bits = (bits + (bits >> 4)) & UINT64_C(0x0F0F0F0F0F0F0F0F);
    return (unsigned)(bits * UINT64_C(0x0101010101010101) >> 56);
}

/* The points in children 0 to end - 1. */
static inline uint32_t tier_node_total(struct tier_node node, unsigned end) {
    uint64_t before = end < 64 ? node.occupied & ((UINT64_C(1) << end) - 1) : node.occupied;
    return before ? be32_read(node.totals + 4 * (tier_count_bits(before) - 1)) : 0;
}

static inline uint32_t tier_node_count(struct tier_node node, unsigned first, unsigned children) {
    return tier_node_total(node, first + children) - tier_node_total(node, first);
}

/* False if the bytes are no node. */
bool tier_node_view(struct slice bytes, struct tier_node *node);

void tier_node_decode(struct tier_node node, uint32_t counts[TIER_NODE_CHILDREN]);

/* Returns the size. */
size_t tier_node_encode(const uint32_t counts[TIER_NODE_CHILDREN], char bytes[TIER_NODE_MAX_BYTES]);

/* Builds every node from Z values in rising order. A node comes out after those below it, so in
 * order of its cell's last Z. Set `emit` and `context`, and zero the rest. */
struct tier_builder {
    bool (*emit)(void *context, unsigned level, uint64_t z, struct slice node);
    void *context;
    uint64_t count;
    uint64_t last_z;
    struct tier_builder_level {
        uint64_t count_at_start; /* of the node */
        uint64_t count_at_child_start;
        uint64_t occupied;
        uint32_t counts[TIER_NODE_CHILDREN]; /* of the occupied children only */
    } levels[TIER_LEVELS];
};

/* Both return false as soon as `emit` does. */
bool tier_builder_add(struct tier_builder *builder, uint64_t z);
bool tier_builder_finish(struct tier_builder *builder);
