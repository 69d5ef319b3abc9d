/* Keeps the tier counts (index/tiers.h) in step with single points. */
#pragma once

#include "store/collection.h"
#include "store/txn.h"

/* Call once the point at `z` is in the points table and in the collection's count. */
void tiers_add_point(struct txn *txn, const struct collection *collection, uint64_t z);

/* Call while the collection's count still includes the point. */
void tiers_remove_point(struct txn *txn, const struct collection *collection, uint64_t z);
