#include "store/write/incoming.h"

void incoming_open(struct incoming *incoming, struct txn *txn, const struct batch *batch,
                   size_t memory_bytes) {
    *incoming = (struct incoming){.sorter = sorter_in(batch->payload.directory, memory_bytes, txn)};
    struct spool_reader reader = spool_reader_at(&batch->payload, 0, spool_size(&batch->payload));
    struct buffer *placed_value = &incoming->current;
    while (batch->kind == BATCH_PUT && spool_reader_left(&reader) > 0 && !txn->has_failed) {
        struct incoming_point point;
        struct error error;
        if (!batch_read_point(&reader, &point.z, &point.id, &point.value, &error)) {
            txn_fail(txn, &error);
            break;
        }
        buffer_set(placed_value, (struct slice){(const char *)&point.z, sizeof point.z});
        buffer_append(placed_value, point.value);
        sorter_add(&incoming->sorter, point.id, buffer_slice(placed_value));
    }
    spool_reader_free(&reader);
    incoming->has_ahead = sorter_next(&incoming->sorter, &incoming->ahead);
}

void incoming_close(struct incoming *incoming) {
    sorter_free(&incoming->sorter);
    buffer_free(&incoming->current);
}

bool incoming_next(struct incoming *incoming, struct incoming_point *point) {
    while (incoming->has_ahead) {
        /* An entry's value follows its key. */
        struct entry entry = incoming->ahead;
        buffer_set(&incoming->current,
                   (struct slice){entry.key.data, entry.key.size + entry.value.size});
        struct slice copy = buffer_slice(&incoming->current);
        point->id = slice_head(copy, entry.key.size);
        memcpy(&point->z, copy.data + entry.key.size, sizeof point->z);
        point->value = slice_after(copy, entry.key.size + sizeof point->z);

        incoming->has_ahead = sorter_next(&incoming->sorter, &incoming->ahead);
        if (!incoming->has_ahead || !slice_equal(incoming->ahead.key, point->id)) {
            return true;
        }
        incoming->repeated_count++;
    }
    return false;
}
