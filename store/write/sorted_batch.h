/* A batch's operations by id, in bounded memory. Those on one id keep their order. */
#pragma once

#include "base/sorter.h"
#include "store/write/batch_reader.h"

struct sorted_batch {
    enum batch_kind kind;
    struct sorter sorter;
};

/* It must be closed, even after a failure. */
bool sorted_batch_open(struct sorted_batch *sorted, const struct batch *batch, size_t memory_bytes,
                       struct error *error);
/* The operation lasts until the next call. */
bool sorted_batch_next(struct sorted_batch *sorted, struct operation *operation);
/* Fails if any operation may have been lost. */
bool sorted_batch_close(struct sorted_batch *sorted, struct error *error);
