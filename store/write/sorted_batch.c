#include "store/write/sorted_batch.h"

bool sorted_batch_open(struct sorted_batch *sorted, const struct batch *batch, size_t memory_bytes,
                       struct error *error) {
    *sorted = (struct sorted_batch){batch->kind, sorter_in(batch->payload.directory, memory_bytes)};
    struct batch_reader reader = batch_reader_open(batch, error);
    struct operation operation;
    while (!sorted->sorter.has_failed && batch_reader_next(&reader, &operation)) {
        sorter_add(&sorted->sorter, slice_head(operation.id, ID_MAX_BYTES + 1), operation.bytes);
    }
    return batch_reader_close(&reader);
}

bool sorted_batch_next(struct sorted_batch *sorted, struct operation *operation) {
    struct entry entry;
    if (!sorter_next(&sorted->sorter, &entry)) {
        return false;
    }
    return operation_decode(sorted->kind, entry.value, operation);
}

bool sorted_batch_close(struct sorted_batch *sorted, struct error *error) {
    return sorter_end(&sorted->sorter, error);
}
