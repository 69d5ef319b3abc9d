#include "server/cli/gis/features.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/json_view.h"
#include "proto/import/json/members.h"
#include "proto/import/position/names.h"
#include "proto/json_text.h"
#include "proto/number.h"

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

static void keep_first_position(struct features *features, struct slice geometry) {
    struct slice position = json_value_in(geometry, SLICE("coordinates"));
    struct slice lon;
    struct slice lat;
    struct json_items items = json_view_items(position);
    while (json_view_next_element(&items, &lon)) {
        if (!json_view_is_array(lon)) {
            features->has_position = json_view_next_element(&items, &lat) &&
                                     number_parse(lon, &features->first_lon) &&
                                     number_parse(lat, &features->first_lat);
            return;
        }
        items = json_view_items(lon);
    }
}

/* A device starts a segment after each pause, and may get one fix or none before the next. */
static void append_segment(struct buffer *out, struct slice segment) {
    struct slice fixes = json_view_inside(segment);
    buffer_append_byte(out, '[');
    buffer_append(out, fixes);
    if (fixes.size > 0 && !slice_contains(fixes, SLICE("],["))) {
        buffer_append_byte(out, ',');
        buffer_append(out, fixes);
    }
    buffer_append_byte(out, ']');
}

static void append_track(struct buffer *out, struct slice geometry) {
    struct slice segment;
    struct json_items segments = json_view_items(json_value_in(geometry, SLICE("coordinates")));
    buffer_append_text(out, "{\"type\":\"MultiLineString\",\"coordinates\":[");
    for (size_t start = out->size; json_view_next_element(&segments, &segment);) {
        if (json_view_inside(segment).size > 0) {
            buffer_append_text(out, out->size > start ? "," : "");
            append_segment(out, segment);
        }
    }
    buffer_append_text(out, "]}");
}

static void append_geometry(struct buffer *out, struct slice geometry, const struct layer *layer) {
    struct slice type = json_value_in(geometry, SLICE("type"));
    if (!json_view_is_object(geometry)) {
        /* A null would let the reader take any field that looks like a position. */
        buffer_append_text(out, "{\"type\":\"Point\",\"coordinates\":[]}");
    } else if (layer->format == GIS_GPX && slice_is(type, "\"MultiLineString\"")) {
        append_track(out, geometry);
    } else if (layer->format == GIS_GPX && slice_is(type, "\"LineString\"")) {
        buffer_append_text(out, "{\"type\":\"LineString\",\"coordinates\":");
        append_segment(out, json_value_in(geometry, SLICE("coordinates")));
        buffer_append_byte(out, '}');
    } else {
        buffer_append(out, geometry);
    }
}

/* GDAL writes 17 digits, so the 1234567890.123 of a file comes as 1234567890.1229999. */
static void append_value(struct buffer *out, struct slice value) {
    enum { EXACT_DIGITS = 15 };
    double number;
    char text[32];
    if (value.size > EXACT_DIGITS && json_view_is_number(value) &&
        slice_contains(value, SLICE(".")) && number_parse(value, &number)) {
        snprintf(text, sizeof text, "%.*g", EXACT_DIGITS, number);
        value = strtod(text, NULL) == number ? slice_of(text) : value;
    }
    buffer_append(out, value);
}

static bool is_field_wanted(struct slice key, struct slice value, const struct layer *layer) {
    if (layer->format == GIS_KML && word_is_listed(key, KML_DRAWING_FIELDS)) {
        return false;
    }
    /* GDAL reads an element that holds others, such as Garmin's TrackPointExtension, as a 0. */
    bool is_misread =
        layer->format == GIS_GPX && slice_contains(key, SLICE("Extension")) && slice_is(value, "0");
    return !is_misread && !json_view_is_null(value);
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
        if (is_field_wanted(key, value, layer)) {
            json_view_append_key(out, key);
            append_value(out, value);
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
    if (!features->has_position) {
        keep_first_position(features, geometry);
    }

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
    append_geometry(out, geometry, layer);
    buffer_append_text(out, "}\n");
}

void features_free(struct features *features) {
    buffer_free(&features->compact);
}
