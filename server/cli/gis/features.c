#include "server/cli/gis/features.h"

#include "base/json_view.h"
#include "proto/import/json/members.h"
#include "proto/import/position/names.h"
#include "proto/json_text.h"

static const char KML_DRAWING_FIELDS[] = "tessellate extrude visibility drawOrder altitudeMode";

/* json_text_minify would replace what is not UTF-8, and the reader has yet to tell the encoding. */
static void remove_spaces(struct buffer *out, struct slice json) {
    out->size = 0;
    char *end = buffer_reserve(out, json.size);
    bool is_in_string = false;
    bool is_escaped = false;
    for (size_t at = 0; at < json.size; at++) {
        char byte = json.data[at];
        if (is_in_string || !byte_is_space(byte)) {
            *end++ = byte;
        }
        is_in_string ^= byte == '"' && !is_escaped;
        is_escaped = byte == '\\' && !is_escaped;
    }
    buffer_end_at(out, end);
}

static void count_geometry(struct features *features, struct slice geometry) {
    struct slice type = json_value_in(geometry, SLICE("type"));
    if (slice_is(type, "\"Point\"")) {
        features->point_count++;
    } else if (slice_is(type, "\"MultiPoint\"")) {
        features->extended_count += slice_contains(geometry, SLICE("],["));
    } else {
        features->extended_count += type.size > 0;
    }
}

/* Appends the key, unless the feature has its own of that name. */
static bool begin_extra(struct buffer *out, struct slice properties, struct slice name) {
    struct buffer key = {0};
    json_view_escape(&key, name);
    bool is_free = json_value_in(properties, buffer_slice(&key)).size == 0;
    if (is_free) {
        json_view_append_key(out, buffer_slice(&key));
    }
    buffer_free(&key);
    return is_free;
}

static void append_fields(struct buffer *out, struct slice properties, const struct layer *layer) {
    struct json_items items = json_view_items(properties);
    for (struct slice key, value; json_view_next_member(&items, &key, &value);) {
        if (!json_view_is_null(value) &&
            !(layer->format == GIS_KML && word_is_listed(key, KML_DRAWING_FIELDS))) {
            json_view_append_key(out, key);
            buffer_append(out, value);
        }
    }
}

void features_append(struct features *features, struct buffer *out, struct slice feature,
                     const struct layer *layer, struct slice folder) {
    remove_spaces(&features->compact, feature);
    feature = buffer_slice(&features->compact);
    struct slice fid = json_value_in(feature, SLICE("id"));
    struct slice properties = json_value_in(feature, SLICE("properties"));
    struct slice geometry = json_value_in(feature, SLICE("geometry"));
    count_geometry(features, geometry);

    buffer_append_text(out, "{\"type\":\"Feature\",\"properties\":{");
    if (fid.size > 0 && layer->fid_column.size > 0 &&
        begin_extra(out, properties, buffer_slice(&layer->fid_column))) {
        buffer_append(out, fid);
    }
    append_fields(out, properties, layer);
    if (folder.size > 0 && begin_extra(out, properties, SLICE("folder"))) {
        json_text_append_string(out, folder);
    }
    buffer_append_text(out, "},\"geometry\":");
    /* A geometry that is null would let the reader take any field that looks like a position. */
    bool is_empty = !json_view_is_object(geometry);
    buffer_append(out, is_empty ? SLICE("{\"type\":\"Point\",\"coordinates\":[]}") : geometry);
    buffer_append_text(out, "}\n");
}

void features_free(struct features *features) {
    buffer_free(&features->compact);
}
