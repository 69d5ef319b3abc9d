/* What surrounds the items of a list in each format, and the plan that may follow them. */
#pragma once

#include "index/plan/trace.h"
#include "proto/reply/format.h"

/* `name` is the list's key in plain JSON. CSV's header is the caller's to write. */
void list_append_start(struct buffer *out, enum format format, const char *name);

static inline void list_append_before_item(struct buffer *out, enum format format, bool is_first) {
    if (!is_first && format_is_json(format)) {
        buffer_append_byte(out, ',');
    }
}

static inline void list_append_after_item(struct buffer *out, enum format format) {
    if (format == FORMAT_NDJSON) {
        buffer_append_byte(out, '\n');
    }
}

/* `next` is a cursor, or empty on the last page. `trace` may be NULL. */
void list_append_end(struct buffer *out, enum format format, struct slice next,
                     const struct trace *trace);

/* Appends ,"plan":{...} if there is a trace. */
void list_append_plan(struct buffer *out, const struct trace *trace);

/* Appends west,south,east,north without brackets. */
void list_append_box(struct buffer *out, struct box box);
