/* Reads compact JSON in place, without building a tree.
 *
 * Compact JSON is what proto/json_text.h writes and the store keeps: valid, without white space,
 * numbers spelled as they came, and strings escaped in one way only, so that equal strings are
 * equal bytes. On other bytes these functions give meaningless views but stay within bounds. */
#pragma once

#include "base/buffer.h"

/* How deep objects and arrays may nest in a point or a query. */
enum { JSON_MAX_DEPTH = 64 };

/* The members of an object or the elements of an array that are still to be read. */
struct json_items {
    struct slice rest;
};

static inline bool json_view_is_object(struct slice value) {
    return value.size >= 2 && value.data[0] == '{';
}

static inline bool json_view_is_array(struct slice value) {
    return value.size >= 2 && value.data[0] == '[';
}

static inline bool json_view_is_string(struct slice value) {
    return value.size >= 2 && value.data[0] == '"';
}

static inline bool json_view_is_number(struct slice value) {
    return value.size > 0 && (value.data[0] == '-' || byte_is_digit(value.data[0]));
}

static inline bool json_view_is_null(struct slice value) {
    return slice_equal(value, SLICE("null"));
}

/* What lies between the quotes or brackets; a string's text is still escaped. */
static inline struct slice json_view_inside(struct slice value) {
    return value.size < 2 ? (struct slice){0} : (struct slice){value.data + 1, value.size - 2};
}

/* `container` is an object or an array; an empty slice has no items. */
static inline struct json_items json_view_items(struct slice container) {
    return (struct json_items){json_view_inside(container)};
}

/* The key comes without its quotes, still escaped. False after the last member. */
bool json_view_next_member(struct json_items *items, struct slice *key, struct slice *value);
bool json_view_next_element(struct json_items *items, struct slice *value);

/* Finds the member whose escaped key is `key`. */
bool json_view_find(struct slice object, struct slice key, struct slice *value);

/* Appends the text that the inside of a JSON string stands for. Any valid escape is understood. */
void json_view_unescape(struct buffer *out, struct slice escaped);

/* Appends text as the inside of a compact JSON string. Bytes that are not UTF-8 become U+FFFD. */
void json_view_escape(struct buffer *out, struct slice text);

/* Appends `"key":`, after a comma unless the object in `out` has just been opened. */
void json_view_append_key(struct buffer *out, struct slice escaped_key);

/* Appends the result of a merge patch (RFC 7396) on `target`, which may be empty. */
void json_view_merge_patch(struct buffer *out, struct slice target, struct slice patch);
