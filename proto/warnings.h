/* Warnings: a request is legal and is answered, but is probably not what was meant. */
#pragma once

#include "base/json_view.h"

/* A zeroed struct has none, and costs nothing until the first is added. */
struct warnings {
    struct buffer list; /* compact JSON strings, with commas between them */
};

static inline void warnings_free(struct warnings *warnings) {
    buffer_free(&warnings->list);
}

static inline void warnings_clear(struct warnings *warnings) {
    warnings->list.size = 0;
}

static inline bool warnings_exist(const struct warnings *warnings) {
    return warnings && warnings->list.size > 0;
}

/* For json_view_next_element. */
static inline struct json_items warnings_items(const struct warnings *warnings) {
    return (struct json_items){buffer_slice(&warnings->list)};
}

/* The text may quote any bytes. A warning that would make the list too long for a header is left
 * out; the first always fits. */
void warnings_add(struct warnings *warnings, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Adds those of `from` likewise, and empties it. */
void warnings_move(struct warnings *warnings, struct warnings *from);

/* Each appends nothing if there are none, or `warnings` is NULL. The first appends
 * ,"warnings":[...] and the second the line of the header Zgeo-Warnings, whose value is the same
 * array in printable ASCII. */
void warnings_append_member(struct buffer *out, const struct warnings *warnings);
void warnings_append_header(struct buffer *out, const struct warnings *warnings);
