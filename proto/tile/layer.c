#include "proto/tile/layer.h"

#include <vector_tile.pb-c.h>

#include "base/json_view.h"
#include "index/record.h"
#include "proto/number.h"

enum { MVT_VERSION = 2 };
enum command { COMMAND_MOVE_TO = 1, COMMAND_LINE_TO = 2, COMMAND_CLOSE_PATH = 7 };

/* A field's number, and its length if that is below 256 MiB. */
enum { FIELD_HEAD_MOST_BYTES = 5 };

void layer_free(struct layer *layer) {
    free(layer->features);
    free(layer->integers);
    dictionary_free(&layer->keys);
    dictionary_free(&layer->values);
    buffer_free(&layer->text);
    buffer_free(&layer->value);
    *layer = (struct layer){0};
}

/* Returns the bytes that it will take. */
static size_t add_integer(struct layer *layer, uint32_t integer) {
    if (layer->integer_count == layer->integer_capacity) {
        layer->integers = memory_grow(layer->integers, &layer->integer_capacity,
                                      layer->integer_count + 1, sizeof integer);
    }
    layer->integers[layer->integer_count++] = integer;
    return (size_t)(38 - __builtin_clz(integer | 1)) / 7;
}

static uint32_t zigzag(int32_t number) {
    return number < 0 ? 2 * (uint32_t)-number - 1 : 2 * (uint32_t)number;
}

static void add_command(struct layer *layer, enum command command, uint32_t count) {
    layer->feature_bytes += add_integer(layer, count << 3 | command);
}

static void add_steps(struct layer *layer, enum command command, const struct tile_point *points,
                      uint32_t count, struct tile_point *pen) {
    add_command(layer, command, count);
    for (uint32_t at = 0; at < count; at++) {
        layer->feature_bytes += add_integer(layer, zigzag(points[at].x - pen->x));
        layer->feature_bytes += add_integer(layer, zigzag(points[at].y - pen->y));
        *pen = points[at];
    }
}

static void add_feature(struct layer *layer, enum feature_type type, size_t first_integer) {
    enum { TYPE_BYTES = 2 };
    layer->features = memory_grow(layer->features, &layer->feature_capacity,
                                  layer->feature_count + 1, sizeof *layer->features);
    layer->features[layer->feature_count++] = (struct layer_feature){
        type,
        .geometry = {(uint32_t)first_integer, (uint32_t)(layer->integer_count - first_integer)}};
    layer->feature_bytes += 3 * FIELD_HEAD_MOST_BYTES + TYPE_BYTES;
}

void layer_add_point(struct layer *layer, struct tile_point point) {
    size_t first_integer = layer->integer_count;
    add_steps(layer, COMMAND_MOVE_TO, &point, 1, &(struct tile_point){0, 0});
    add_feature(layer, FEATURE_POINT, first_integer);
}

void layer_add_paths(struct layer *layer, enum feature_type type, const struct paths *paths) {
    size_t first_integer = layer->integer_count;
    struct tile_point pen = {0, 0};
    for (size_t at = 0; at < paths->count; at++) {
        const struct tile_point *points = paths->points + paths->items[at].first;
        uint32_t count = paths->items[at].count;
        add_steps(layer, COMMAND_MOVE_TO, points, type == FEATURE_POINT ? count : 1, &pen);
        if (type == FEATURE_LINE) {
            add_steps(layer, COMMAND_LINE_TO, points + 1, count - 1, &pen);
        } else if (type == FEATURE_POLYGON) {
            add_steps(layer, COMMAND_LINE_TO, points + 1, count - 2, &pen);
            add_command(layer, COMMAND_CLOSE_PATH, 1);
        }
    }
    if (paths->count > 0) {
        add_feature(layer, type, first_integer);
    }
}

void layer_begin_tags(struct layer *layer) {
    layer->first_tag = (uint32_t)layer->integer_count;
    layer->tag_bytes = 0;
}

static ProtobufCBinaryData binary_of(struct slice bytes) {
    return (ProtobufCBinaryData){bytes.size, (uint8_t *)slice_text(bytes)};
}

static void add_tag(struct layer *layer, struct slice key, const Mvt__Value *value) {
    enum { NUMBER_MOST_BYTES = 11 };
    size_t text_size = value->kind_case == MVT__VALUE__KIND_TEXT ? value->text.len : 0;
    char *packed = buffer_reserve(&layer->value, NUMBER_MOST_BYTES + text_size);
    struct slice bytes = {packed, mvt__value__pack(value, (uint8_t *)packed)};
    layer->tag_bytes += add_integer(layer, dictionary_number(&layer->keys, key));
    layer->tag_bytes += add_integer(layer, dictionary_number(&layer->values, bytes));
}

void layer_tag_text(struct layer *layer, struct slice key, struct slice text) {
    Mvt__Value value = MVT__VALUE__INIT;
    value.kind_case = MVT__VALUE__KIND_TEXT;
    value.text = binary_of(text);
    add_tag(layer, key, &value);
}

/* Zigzag is the shorter for a negative number. But it keeps the sign in the lowest bit, which
 * JavaScript's readers lose once the code no longer fits a double. */
static void set_integer(Mvt__Value *value, int64_t integer) {
    if (integer < -(INT64_C(1) << 52)) {
        value->kind_case = MVT__VALUE__KIND_PLAIN_INTEGER;
        value->plain_integer = integer;
    } else {
        value->kind_case = MVT__VALUE__KIND_ZIGZAG_INTEGER;
        value->zigzag_integer = integer;
    }
}

/* A whole number beyond an int64 is mostly an id, which a double would change. */
static bool read_number(struct slice json, Mvt__Value *value) {
    bool is_negative = json.data[0] == '-';
    struct slice rest = slice_after(json, is_negative);
    struct slice digits = slice_take_digits(&rest);
    if (rest.size > 0) {
        value->kind_case = MVT__VALUE__KIND_REAL;
        return number_parse(json, &value->real);
    }
    uint64_t size;
    if (!number_parse_unsigned(digits, &size) || size > INT64_MAX) {
        return false;
    }
    set_integer(value, is_negative ? -(int64_t)size : (int64_t)size);
    return true;
}

void layer_tag_json(struct layer *layer, struct slice key, struct slice json) {
    Mvt__Value value = MVT__VALUE__INIT;
    if (json_view_is_string(json)) {
        layer->text.size = 0;
        json_view_unescape(&layer->text, json_view_inside(json));
        layer_tag_text(layer, key, buffer_slice(&layer->text));
    } else if (slice_equal(json, SLICE("true")) || slice_equal(json, SLICE("false"))) {
        value.kind_case = MVT__VALUE__KIND_BOOLEAN;
        value.boolean = json.data[0] == 't';
        add_tag(layer, key, &value);
    } else if (json_view_is_number(json) && read_number(json, &value)) {
        add_tag(layer, key, &value);
    } else {
        layer_tag_text(layer, key, json);
    }
}

void layer_give_tags(struct layer *layer, size_t first_feature, size_t count) {
    struct integer_range tags = {layer->first_tag,
                                 (uint32_t)layer->integer_count - layer->first_tag};
    for (size_t at = first_feature; at < first_feature + count; at++) {
        layer->features[at].tags = tags;
        layer->feature_bytes += layer->tag_bytes;
    }
}

size_t layer_most_bytes(const struct layer *layer) {
    enum { LAYER_FIELDS = 4 };
    size_t fields = LAYER_FIELDS + layer->keys.count + layer->values.count;
    return FIELD_HEAD_MOST_BYTES * fields + COLLECTION_NAME_MAX_BYTES + layer->feature_bytes +
           layer->keys.bytes.size + layer->values.bytes.size;
}

static ProtobufCBinaryData *list_texts(const struct dictionary *dictionary) {
    ProtobufCBinaryData *texts = memory_new(dictionary->count, sizeof *texts);
    for (size_t at = 0; at < dictionary->count; at++) {
        texts[at] = binary_of(dictionary_text(dictionary, at));
    }
    return texts;
}

static Mvt__Feature message_of(const struct layer *layer, struct layer_feature feature) {
    Mvt__Feature message = MVT__FEATURE__INIT;
    message.type = feature.type;
    message.n_geometry = feature.geometry.count;
    message.geometry = layer->integers + feature.geometry.first;
    message.n_tags = feature.tags.count;
    message.tags = layer->integers + feature.tags.first;
    return message;
}

void layer_pack(const struct layer *layer, struct slice name, struct buffer *out) {
    if (layer->feature_count == 0) {
        return;
    }
    Mvt__Feature *features = memory_new(layer->feature_count, sizeof *features);
    Mvt__Layer message = MVT__LAYER__INIT;
    message.name = binary_of(name);
    message.version = MVT_VERSION;
    message.extent = TILE_EXTENT;
    message.n_keys = layer->keys.count;
    message.keys = list_texts(&layer->keys);
    message.n_values = layer->values.count;
    message.values = list_texts(&layer->values);
    message.n_features = layer->feature_count;
    message.features = memory_new(layer->feature_count, sizeof(Mvt__Feature *));
    for (size_t at = 0; at < layer->feature_count; at++) {
        features[at] = message_of(layer, layer->features[at]);
        message.features[at] = &features[at];
    }
    Mvt__Tile tile = MVT__TILE__INIT;
    tile.n_layers = 1;
    tile.layers = &(Mvt__Layer *){&message};
    out->size += mvt__tile__pack(&tile, (uint8_t *)buffer_reserve(out, layer_most_bytes(layer)));
    free(message.keys);
    free(message.values);
    free(message.features);
    free(features);
}
