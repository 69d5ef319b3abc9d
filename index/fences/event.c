#include "index/fences/event.h"

const char *const EVENT_TYPE_NAMES[EVENT_TYPE_COUNT] = {"enter", "exit", "dwell", "cross"};
const char *const REASON_NAMES[REASON_COUNT] = {
    "moved", "updated", "deleted", "expired", "zone_changed", "fence_changed", "elapsed"};

void transition_encode(struct buffer *out, const struct transition *transition) {
    buffer_append_byte(out, (char)transition->type);
    buffer_append_byte(out, (char)transition->reason);
    buffer_append_be64(out, (uint64_t)transition->time_ms);
    buffer_append_sized8(out, transition->fence);
    buffer_append_sized8(out, transition->zone);
}

bool transition_decode(struct decoder *decoder, struct transition *transition) {
    unsigned type = decode_u8(decoder);
    unsigned reason = decode_u8(decoder);
    if (type >= EVENT_TYPE_COUNT || reason >= REASON_COUNT) {
        return false;
    }
    transition->type = (enum event_type)type;
    transition->reason = (enum reason)reason;
    transition->time_ms = (int64_t)decode_be64(decoder);
    transition->fence = decode_sized8(decoder);
    transition->zone = decode_sized8(decoder);
    return !decoder->is_short;
}
