#include "store/fences/fence_batch.h"
#include "tests/unit/suite.h"

static const struct fence FENCE = {.name = {"f", 1}, .zones = {"zones", 5}};

START_TEST(a_fence_of_a_later_version_is_not_taken_for_one_of_this) {
    struct buffer record = {0};
    struct fence fence;
    fence_encode(&record, &FENCE);
    ck_assert(fence_decode(FENCE.name, buffer_slice(&record), &fence));
    record.data[0] = 4;
    ck_assert(!fence_decode(FENCE.name, buffer_slice(&record), &fence));
    record.data[0] = 0;
    buffer_append_byte(&record, 1);
    ck_assert(!fence_decode(FENCE.name, buffer_slice(&record), &fence));
    buffer_free(&record);
}

static bool decodes(const struct batch *batch) {
    struct slice payload = buffer_slice(&batch->payload.tail);
    if (batch->kind == BATCH_FENCE) {
        return fence_change_decode(payload, &(struct fence_change){0});
    }
    return batch->kind == BATCH_DELIVERY
               ? delivery_report_decode(payload, &(struct delivery_report){0})
               : retention_decode(payload, &(struct retention){0});
}

START_TEST(a_payload_with_more_than_is_known_is_malformed) {
    struct batch batches[] = {
        {.kind = BATCH_FENCE}, {.kind = BATCH_DELIVERY}, {.kind = BATCH_TRIM_EVENTS}};
    batch_set_fence(&batches[0], &(struct fence_change){.fence = FENCE});
    batch_set_delivery(&batches[1], &(struct delivery_report){.fence = FENCE.name});
    batch_set_retention(&batches[2], (struct retention){1, 2});
    for (struct batch *batch = batches; batch < batches + 3; batch++) {
        ck_assert(decodes(batch));
        buffer_append_byte(&batch->payload.tail, 1);
        ck_assert(!decodes(batch));
        batch_free(batch);
    }
}

SUITE("fence_batch", a_fence_of_a_later_version_is_not_taken_for_one_of_this,
      a_payload_with_more_than_is_known_is_malformed)
