#include "proto/printable.h"

#include <utf8proc.h>

void printable_append(struct buffer *out, struct slice text) {
    while (text.size > 0) {
        int32_t code;
        ssize_t size = utf8proc_iterate((const uint8_t *)text.data, (ssize_t)text.size, &code);
        if (size > 0 && utf8proc_category(code) != UTF8PROC_CATEGORY_CC) {
            buffer_append(out, slice_head(text, (size_t)size));
        } else {
            buffer_printf(out, "\\x%02x", (uint8_t)text.data[0]);
            size = 1;
        }
        text = slice_after(text, (size_t)size);
    }
}
