#include "proto/request/url.h"

#include <ctype.h>

#include "base/utf8.h"

static int hex_value(char digit) {
    if (byte_is_digit(digit)) {
        return digit - '0';
    }
    int letter = (digit | 0x20) - 'a';
    return letter >= 0 && letter < 6 ? letter + 10 : -1;
}

bool url_decode(struct buffer *out, struct slice encoded, bool is_query, struct error *error) {
    char *text = buffer_reserve(out, encoded.size);
    size_t size = 0;
    unsigned seen = 0;
    for (size_t at = 0; at < encoded.size; at++) {
        int byte = (uint8_t)encoded.data[at];
        if (byte == '%') {
            int high = at + 2 < encoded.size ? hex_value(encoded.data[at + 1]) : -1;
            int low = high < 0 ? -1 : hex_value(encoded.data[at + 2]);
            if (low < 0) {
                return FAIL(error, ERROR_BAD_PARAMETER,
                            "\"%.*s\" has a %% that two hex digits do not follow; write it as %%25",
                            SLICE_SHOWN(encoded));
            }
            byte = high * 16 + low;
            at += 2;
        } else if (byte == '+' && is_query) {
            byte = ' ';
        }
        seen |= (unsigned)byte;
        text[size++] = (char)byte;
    }
    out->size += size;
    if (seen >= 0x80 && utf8_valid_size((struct slice){text, size}) != size) {
        return FAIL(error, ERROR_BAD_PARAMETER, "\"%.*s\" is not UTF-8", SLICE_SHOWN(encoded));
    }
    return true;
}

void url_encode(struct buffer *out, struct slice text, const char *kept) {
    char *next = buffer_reserve(out, 3 * text.size);
    for (size_t at = 0; at < text.size; at++) {
        uint8_t byte = (uint8_t)text.data[at];
        if (isalnum(byte) || byte == '-' || byte == '.' || byte == '_' || byte == '~' ||
            (byte != 0 && strchr(kept, byte))) {
            *next++ = (char)byte;
        } else {
            *next++ = '%';
            *next++ = "0123456789ABCDEF"[byte >> 4];
            *next++ = "0123456789ABCDEF"[byte & 15];
        }
    }
    out->size = (size_t)(next - out->data);
}

bool url_each_pair(struct slice query, struct buffer *scratch, url_pair_visitor *visit,
                   void *context, struct error *error) {
    while (query.size > 0) {
        struct slice value = slice_cut(&query, '&');
        if (value.size == 0) {
            continue;
        }
        struct slice name = slice_cut(&value, '=');
        scratch->size = 0;
        if (!url_decode(scratch, name, true, error)) {
            return false;
        }
        size_t name_size = scratch->size;
        if (!url_decode(scratch, value, true, error)) {
            error_prefix(error, "%.*s: ", SLICE_SHOWN(name));
            return false;
        }
        struct slice both = buffer_slice(scratch);
        if (!visit(context, slice_head(both, name_size), slice_after(both, name_size), error)) {
            return false;
        }
    }
    return true;
}
