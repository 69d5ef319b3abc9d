#include "proto/warnings.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <utf8proc.h>

#include "proto/json_text.h"

/* Escapes make a header at most three times as long. Proxies take 4 KiB of headers. */
enum { WARNING_MAX_BYTES = 512, LIST_MAX_BYTES = 1024 };

static void add_quoted(struct warnings *warnings, struct slice quoted) {
    struct buffer *list = &warnings->list;
    if (list->size == 0) {
        buffer_append(list, quoted);
    } else if (list->size + quoted.size < LIST_MAX_BYTES) {
        buffer_append_byte(list, ',');
        buffer_append(list, quoted);
    }
}

void warnings_add(struct warnings *warnings, const char *format, ...) {
    char text[WARNING_MAX_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    struct buffer quoted = {0};
    json_text_append_string(&quoted, slice_of(text));
    add_quoted(warnings, buffer_slice(&quoted));
    buffer_free(&quoted);
}

void warnings_move(struct warnings *warnings, struct warnings *from) {
    struct slice quoted;
    for (struct json_items items = warnings_items(from); json_view_next_element(&items, &quoted);) {
        add_quoted(warnings, quoted);
    }
    warnings_clear(from);
}

void warnings_append_member(struct buffer *out, const struct warnings *warnings) {
    if (warnings_exist(warnings)) {
        buffer_append(out, SLICE(",\"warnings\":["));
        buffer_append(out, buffer_slice(&warnings->list));
        buffer_append_byte(out, ']');
    }
}

/* Compact JSON is UTF-8, and has its control characters escaped already. */
static void append_as_ascii(struct buffer *out, struct slice json) {
    while (json.size > 0) {
        int32_t code;
        ssize_t size = utf8proc_iterate((const uint8_t *)json.data, (ssize_t)json.size, &code);
        assert(size > 0 && code >= ' ');
        if (code < 0x7F) {
            buffer_append_byte(out, (char)code);
        } else if (code < 0x10000) {
            buffer_printf(out, "\\u%04x", code);
        } else {
            buffer_printf(out, "\\u%04x\\u%04x", 0xD800 + ((code - 0x10000) >> 10),
                          0xDC00 + (code & 0x3FF));
        }
        json = slice_after(json, (size_t)size);
    }
}

void warnings_append_header(struct buffer *out, const struct warnings *warnings) {
    if (warnings_exist(warnings)) {
        buffer_append(out, SLICE("Zgeo-Warnings: ["));
        append_as_ascii(out, buffer_slice(&warnings->list));
        buffer_append(out, SLICE("]\r\n"));
    }
}
