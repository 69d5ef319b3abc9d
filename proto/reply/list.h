/* What surrounds the items of a list in each format, and what may follow them. */
#pragma once

#include "index/plan/trace.h"
#include "proto/reply/format.h"
#include "proto/warnings.h"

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

/* What may follow the results in a JSON document. Either may be NULL. */
struct reply_extras {
    const struct trace *trace;
    const struct warnings *warnings;
};

/* `next` is a cursor, or empty on the last page. */
void list_append_end(struct buffer *out, enum format format, struct slice next,
                     struct reply_extras extras);

/* Appends ,"warnings":[...] and ,"plan":{...}, as far as there are any. */
void list_append_extras(struct buffer *out, struct reply_extras extras);

/* Appends west,south,east,north without brackets. */
void list_append_box(struct buffer *out, struct box box);
