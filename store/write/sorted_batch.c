#include "store/write/sorted_batch.h"

void sorted_batch_open(struct sorted_batch *sorted, struct txn *txn, const struct batch *batch,
                       size_t memory_bytes) {
    *sorted =
        (struct sorted_batch){txn, .sorter = sorter_in(batch->payload.directory, memory_bytes)};
    struct spool_reader reader = spool_reader_at(&batch->payload, 0, spool_size(&batch->payload));
    struct buffer *placed_value = &sorted->current;
    while (batch->kind == BATCH_PUT && spool_reader_left(&reader) > 0 && !txn->has_failed) {
        struct batch_point point;
        struct error error;
        if (!batch_read_point(&reader, &point.z, &point.id, &point.value, &error)) {
            txn_fail(txn, &error);
            break;
        }
        buffer_set(placed_value, (struct slice){(const char *)&point.z, sizeof point.z});
        buffer_append(placed_value, point.value);
        sorter_add(&sorted->sorter, point.id, buffer_slice(placed_value));
    }
    spool_reader_free(&reader);
    sorted->has_ahead = sorter_next(&sorted->sorter, &sorted->ahead);
}

void sorted_batch_close(struct sorted_batch *sorted) {
    txn_end_sorter(sorted->txn, &sorted->sorter);
    buffer_free(&sorted->current);
}

bool sorted_batch_next(struct sorted_batch *sorted, struct batch_point *point) {
    while (sorted->has_ahead && !sorted->txn->has_failed) {
        /* An entry's value follows its key. */
        struct entry entry = sorted->ahead;
        buffer_set(&sorted->current,
                   (struct slice){entry.key.data, entry.key.size + entry.value.size});
        struct slice copy = buffer_slice(&sorted->current);
        point->id = slice_head(copy, entry.key.size);
        memcpy(&point->z, copy.data + entry.key.size, sizeof point->z);
        point->value = slice_after(copy, entry.key.size + sizeof point->z);

        sorted->has_ahead = sorter_next(&sorted->sorter, &sorted->ahead);
        if (!sorted->has_ahead || !slice_equal(sorted->ahead.key, point->id)) {
            return true;
        }
        sorted->repeated_count++;
    }
    return false;
}
