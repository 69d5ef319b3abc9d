#include "store/fences/webhook.h"

void delivery_encode(struct buffer *out, const struct delivery *delivery) {
    buffer_append_be64(out, delivery->position);
    buffer_append_be64(out, delivery->batch_end);
    buffer_append_be64(out, delivery->sender);
    buffer_append_be64(out, (uint64_t)delivery->lease_until_ms);
    buffer_append_sized8(out, slice_head(delivery->error, WEBHOOK_ERROR_MAX_BYTES));
}

bool delivery_decode(struct decoder *decoder, struct delivery *delivery) {
    delivery->position = decode_be64(decoder);
    delivery->batch_end = decode_be64(decoder);
    delivery->sender = decode_be64(decoder);
    delivery->lease_until_ms = (int64_t)decode_be64(decoder);
    delivery->error = decode_sized8(decoder);
    return !decoder->is_short;
}

void webhook_encode(struct buffer *out, const struct webhook *webhook) {
    buffer_append_sized32(out, webhook->url);
    buffer_append_sized8(out, webhook->key);
    buffer_append_be64(out, (uint64_t)webhook->created_ms);
    buffer_append_be64(out, (uint64_t)webhook->set_ms);
    buffer_append_byte(out, (char)webhook->is_draining);
    buffer_append_be64(out, webhook->lost_count);
    buffer_append_be64(out, (uint64_t)webhook->failing_since_ms);
    delivery_encode(out, &webhook->delivery);
}

bool webhook_decode(struct slice record, struct webhook *webhook) {
    struct decoder decoder = {record, false};
    webhook->url = decode_sized32(&decoder);
    webhook->key = decode_sized8(&decoder);
    webhook->created_ms = (int64_t)decode_be64(&decoder);
    webhook->set_ms = (int64_t)decode_be64(&decoder);
    webhook->is_draining = decode_u8(&decoder) != 0;
    webhook->lost_count = decode_be64(&decoder);
    webhook->failing_since_ms = (int64_t)decode_be64(&decoder);
    return delivery_decode(&decoder, &webhook->delivery);
}

bool webhook_find(struct snapshot *snapshot, struct slice id, struct webhook *webhook) {
    struct slice record;
    if (!internal_find(snapshot, WEBHOOKS_NAME, id, &record)) {
        return false;
    }
    if (!webhook_decode(record, webhook)) {
        return internal_fail_damaged(snapshot);
    }
    return true;
}
