/* The points of a batch in id order, each id once: of several with one id, the last counts. */
#pragma once

#include "store/write/batch.h"
#include "store/write/sorter.h"

struct incoming {
    struct sorter sorter;
    struct entry ahead;
    bool has_ahead;
    struct buffer current;
    uint64_t repeated_count;
};

struct incoming_point {
    uint64_t z;
    struct slice id;
    struct slice value;
};

/* A failure makes the transaction fail. */
void incoming_open(struct incoming *incoming, struct txn *txn, const struct batch *batch,
                   size_t memory_bytes);
void incoming_close(struct incoming *incoming);

/* The point lasts until the next call. */
bool incoming_next(struct incoming *incoming, struct incoming_point *point);
