/* Writes one gzip member, a piece at a time. Between pieces it holds no compressor, so a stream
 * that waits for its client costs no memory, and each piece may be made on another thread. */
#pragma once

#include "base/buffer.h"

/* A zeroed struct is ready. */
struct gzip_writer {
    bool has_begun;
    uint32_t crc;
    uint32_t size; /* modulo 2^32, as the format has it */
};

/* Appends the piece so that a reader can unpack all of it at once. It must be below 2 GiB. */
void gzip_writer_append(struct gzip_writer *writer, struct buffer *out, struct slice piece,
                        bool is_last);
