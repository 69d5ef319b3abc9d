/* Keeps the count tree (index/tiers.h) in step with the points table. */
#pragma once

#include "store/txn.h"

/* A point that has been added (+1) or removed (-1). */
struct tier_change {
    uint64_t z;
    int change;
};

/* Call once the points table has all the changes, which must be in Z order. */
void tiers_apply(struct txn *txn, uint32_t number, uint64_t former_point_count,
                 const struct tier_change *changes, size_t count);
