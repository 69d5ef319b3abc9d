/* Reads big-endian fields from bytes that may be cut short. Past the end it gives zeros and empty
 * slices, and sets `is_short`, so a caller checks once, after the last field. */
#pragma once

#include "base/endian.h"
#include "base/slice.h"

struct decoder {
    struct slice rest;
    bool is_short;
};

static inline struct slice decode_bytes(struct decoder *decoder, size_t size) {
    if (size > decoder->rest.size) {
        *decoder = (struct decoder){.is_short = true};
        return (struct slice){0};
    }
    struct slice bytes = slice_head(decoder->rest, size);
    decoder->rest = slice_after(decoder->rest, size);
    return bytes;
}

static inline uint8_t decode_u8(struct decoder *decoder) {
    struct slice bytes = decode_bytes(decoder, 1);
    return bytes.size > 0 ? (uint8_t)bytes.data[0] : 0;
}

static inline uint32_t decode_be32(struct decoder *decoder) {
    struct slice bytes = decode_bytes(decoder, 4);
    return bytes.size > 0 ? be32_read(bytes.data) : 0;
}

static inline uint64_t decode_be64(struct decoder *decoder) {
    struct slice bytes = decode_bytes(decoder, 8);
    return bytes.size > 0 ? be64_read(bytes.data) : 0;
}

/* What buffer_append_sized8 and buffer_append_sized32 write. */
static inline struct slice decode_sized8(struct decoder *decoder) {
    return decode_bytes(decoder, decode_u8(decoder));
}

static inline struct slice decode_sized32(struct decoder *decoder) {
    return decode_bytes(decoder, decode_be32(decoder));
}

/* Whether it has taken exactly all that there was. */
static inline bool decoder_is_done(const struct decoder *decoder) {
    return !decoder->is_short && decoder->rest.size == 0;
}
