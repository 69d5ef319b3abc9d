#include "index/fences/fence.h"

#include "base/decoder.h"
#include "base/json_view.h"
#include "index/geo/shape.h"
#include "index/names.h"

enum { FLAG_CROSSINGS = 1, FLAG_BBOX = 2, KNOWN_FLAGS = FLAG_CROSSINGS | FLAG_BBOX };

void fence_encode(struct buffer *out, const struct fence *fence) {
    buffer_append_byte(out, (char)((fence->reports_crossings ? FLAG_CROSSINGS : 0) |
                                   (fence->is_bbox ? FLAG_BBOX : 0)));
    buffer_append_be64(out, (uint64_t)llround(fence->margin_m * 1000));
    buffer_append_be64(out, (uint64_t)fence->hold_ms);
    buffer_append_be64(out, (uint64_t)fence->dwell_ms);
    buffer_append_sized8(out, fence->zones);
    buffer_append_sized8(out, fence->zone_id);
    buffer_append_sized32(out, fence->shape);
    buffer_append_sized32(out, fence->where);
    buffer_append_sized32(out, fence->q);
    buffer_append_sized32(out, fence->q_fields);
}

static bool has_sound_zones(const struct fence *fence) {
    struct error ignored;
    if (fence->shape.size == 0) {
        return collection_name_check(fence->zones, &ignored);
    }
    return fence->zones.size == 0 && fence->shape.size >= SHAPE_HEAD_BYTES &&
           shape_view(fence->shape, &(struct shape){0});
}

bool fence_decode(struct slice name, struct slice bytes, struct fence *fence) {
    struct decoder decoder = {bytes, false};
    struct error ignored;
    unsigned flags = decode_u8(&decoder);
    *fence = (struct fence){name, .is_bbox = flags & FLAG_BBOX,
                            .reports_crossings = flags & FLAG_CROSSINGS};
    fence->margin_m = (double)decode_be64(&decoder) / 1000;
    uint64_t hold_ms = decode_be64(&decoder);
    uint64_t dwell_ms = decode_be64(&decoder);
    fence->hold_ms = (int64_t)hold_ms;
    fence->dwell_ms = (int64_t)dwell_ms;
    fence->zones = decode_sized8(&decoder);
    fence->zone_id = decode_sized8(&decoder);
    fence->shape = decode_sized32(&decoder);
    fence->where = decode_sized32(&decoder);
    fence->q = decode_sized32(&decoder);
    fence->q_fields = decode_sized32(&decoder);
    return decoder_is_done(&decoder) && flags <= KNOWN_FLAGS && fence_name_check(name, &ignored) &&
           has_sound_zones(fence) && fence->margin_m <= SHAPE_MAX_RADIUS_M &&
           hold_ms <= FENCE_TIME_MAX_MS && dwell_ms <= FENCE_TIME_MAX_MS;
}

typedef bool condition_adder(struct filter *filter, struct slice text, struct error *error);

static bool add_each(struct filter *filter, struct slice array, condition_adder *add,
                     struct error *error) {
    struct buffer text = {0};
    struct slice quoted;
    bool is_added = true;
    for (struct json_items items = json_view_items(array);
         is_added && json_view_next_element(&items, &quoted);) {
        text.size = 0;
        json_view_unescape(&text, json_view_inside(quoted));
        is_added = add(filter, buffer_slice(&text), error);
    }
    buffer_free(&text);
    return is_added;
}

bool fence_fill_filter(const struct fence *fence, struct filter *filter, struct error *error) {
    buffer_set(&filter->word_fields, fence->q_fields);
    return add_each(filter, fence->where, filter_add_comparison, error) &&
           add_each(filter, fence->q, filter_add_words, error);
}
