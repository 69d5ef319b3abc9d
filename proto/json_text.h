/* JSON text from outside to compact JSON (base/json_view.h), and compact JSON to readable text.
 *
 * jansson decides what is valid, though json_fast.h spares it the plain cases. The compact form is
 * copied from the text and not dumped from jansson's tree, which would turn 13.405
 * into 13.404999999999999 and cannot hold 20 digits. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* Where a text starts in its file, for messages. Both count from 1. */
struct text_position {
    uint64_t line;
    uint64_t column;
};

#define TEXT_START ((struct text_position){1, 1})

static inline struct slice json_text_without_bom(struct slice text) {
    return slice_after(text, slice_starts_with(text, SLICE("\xEF\xBB\xBF")) ? 3 : 0);
}

/* Appends the compact form of one JSON value. Repeated keys and nesting beyond JSON_MAX_DEPTH are
 * errors. A failure is ERROR_BAD_BODY, and its message starts with the line and column. */
bool json_text_compact(struct buffer *out, struct slice text, struct text_position start,
                       struct error *error);

/* For a text of many megabytes, before it is compacted: jansson takes up to 70 bytes for each byte
 * of a list of tiny values. The limits allow for the largest geometry. `name` is for the message.
 */
bool json_text_check_counts(struct slice text, const char *name, struct error *error);

/* Appends the compact form without checking anything, so the text may be damaged or cut short.
 * Returns how deep it nests. */
size_t json_text_minify(struct buffer *out, struct slice text);

/* Appends `text` as a quoted JSON string. */
void json_text_append_string(struct buffer *out, struct slice text);

enum { JSON_INDENT_MAX_GROWTH = 5 };

/* Appends compact JSON with line breaks and an indent of two spaces. A document may come in
 * pieces, cut between values; *depth starts at 0 and carries over from one to the next. Lines
 * are left unbroken where the text would else grow more than JSON_INDENT_MAX_GROWTH times. */
void json_text_indent(struct buffer *out, struct slice compact, size_t *depth);
