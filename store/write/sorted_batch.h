/* The points of a batch in id order, each id once: of several with one id, the last counts. */
#pragma once

#include "base/sorter.h"
#include "store/txn.h"
#include "store/write/batch.h"

struct sorted_batch {
    struct txn *txn;
    struct sorter sorter;
    struct entry ahead;
    bool has_ahead;
    struct buffer current;
    uint64_t repeated_count;
};

struct batch_point {
    uint64_t z;
    struct slice id;
    struct slice value;
};

/* A failure makes the transaction fail. */
void sorted_batch_open(struct sorted_batch *sorted, struct txn *txn, const struct batch *batch,
                       size_t memory_bytes);
void sorted_batch_close(struct sorted_batch *sorted);

/* The point lasts until the next call. */
bool sorted_batch_next(struct sorted_batch *sorted, struct batch_point *point);
