#include "base/utf8.h"

#include <stdint.h>
#include <utf8proc.h>

/* Most files are nearly all ASCII, which can be passed over a block at a time. */
static size_t skip_ascii(struct slice bytes, size_t at) {
    for (uint64_t words[4]; bytes.size - at >= sizeof words; at += sizeof words) {
        memcpy(words, bytes.data + at, sizeof words);
        if ((words[0] | words[1] | words[2] | words[3]) & UINT64_C(0x8080808080808080)) {
            break;
        }
    }
    while (at < bytes.size && (signed char)bytes.data[at] >= 0) {
        at++;
    }
    return at;
}

size_t utf8_ascii_size(struct slice bytes) {
    return skip_ascii(bytes, 0);
}

size_t utf8_valid_size(struct slice bytes) {
    size_t at = skip_ascii(bytes, 0);
    while (at < bytes.size) {
        int32_t code;
        ssize_t size =
            utf8proc_iterate((const uint8_t *)bytes.data + at, (ssize_t)(bytes.size - at), &code);
        if (size <= 0) {
            break;
        }
        at = skip_ascii(bytes, at + (size_t)size);
    }
    return at;
}
