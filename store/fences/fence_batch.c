#include "store/fences/fence_batch.h"

#include <stdlib.h>

#include "base/memory.h"
#include "index/names.h"

void batch_set_fence(struct batch *batch, const struct fence_change *change) {
    struct buffer *out = &batch->payload.tail;
    struct buffer record = {0};
    if (!change->is_removal) {
        fence_encode(&record, &change->fence);
        slice_copy(batch->zones, slice_head(change->fence.zones, COLLECTION_NAME_MAX_BYTES));
        batch->options.kind = KIND_POINTS;
        batch->options.upserts = true; /* which creates the collection */
    }
    buffer_append_sized8(out, change->fence.name);
    buffer_append_sized32(out, buffer_slice(&record));
    buffer_append_sized32(out, change->url);
    buffer_append_sized8(out, change->key);
    buffer_free(&record);
}

static bool has_sound_filter(const struct fence *fence) {
    struct filter *filter = memory_new(1, sizeof *filter);
    struct error ignored;
    bool is_sound = fence_fill_filter(fence, filter, &ignored);
    filter_free(filter);
    free(filter);
    return is_sound;
}

bool fence_change_decode(struct slice payload, struct fence_change *change) {
    struct decoder decoder = {payload, false};
    struct error ignored;
    struct slice name = decode_sized8(&decoder);
    struct slice record = decode_sized32(&decoder);
    *change = (struct fence_change){.is_removal = record.size == 0, .fence.name = name};
    change->url = decode_sized32(&decoder);
    change->key = decode_sized8(&decoder);
    if (!decoder_is_done(&decoder) || !fence_name_check(name, &ignored)) {
        return false;
    }
    return change->is_removal ||
           (fence_decode(name, record, &change->fence) && has_sound_filter(&change->fence));
}

void batch_set_delivery(struct batch *batch, const struct delivery_report *report) {
    struct buffer *out = &batch->payload.tail;
    buffer_append_sized8(out, report->fence);
    buffer_append_be64(out, (uint64_t)report->drained_set_ms);
    delivery_encode(out, &report->delivery);
}

bool delivery_report_decode(struct slice payload, struct delivery_report *report) {
    struct decoder decoder = {payload, false};
    report->fence = decode_sized8(&decoder);
    report->drained_set_ms = (int64_t)decode_be64(&decoder);
    return delivery_decode(&decoder, &report->delivery) && decoder_is_done(&decoder);
}

void batch_set_retention(struct batch *batch, struct retention retention) {
    buffer_append_be64(&batch->payload.tail, retention.most_bytes);
    buffer_append_be64(&batch->payload.tail, (uint64_t)retention.least_time_ms);
}

bool retention_decode(struct slice payload, struct retention *retention) {
    struct decoder decoder = {payload, false};
    retention->most_bytes = decode_be64(&decoder);
    retention->least_time_ms = (int64_t)decode_be64(&decoder);
    return decoder_is_done(&decoder);
}
