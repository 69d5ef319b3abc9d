/* Each piece is deflated on its own and flushed to a byte boundary, so the pieces join into one
 * valid deflate stream (RFC 1951). Only matches across their borders are lost. A member for each
 * piece would be simpler, but some clients stop after the first. */
#include "proto/reply/gzip_writer.h"

#define ZLIB_CONST
#include <assert.h>
#include <limits.h>
#include <stdlib.h>
#include <zlib.h>

#include "base/memory.h"

enum { RAW_WINDOW_BITS = -15, MEMORY_LEVEL = 8, LEAST_ROOM_BYTES = 4096 };

/* RFC 1952: deflate, no flags, no time, the fastest level, an unknown system. */
#define GZIP_HEAD SLICE("\x1F\x8B\x08\0\0\0\0\0\x04\xFF")

static void *allocate(void *context, unsigned count, unsigned size) {
    (void)context;
    return memory_resize(NULL, count, size);
}

static void release(void *context, void *block) {
    (void)context;
    free(block);
}

static void append_deflated(struct buffer *out, struct slice piece, bool is_last) {
    z_stream stream = {.next_in = (const Bytef *)slice_text(piece),
                       .avail_in = (uInt)piece.size,
                       .zalloc = allocate,
                       .zfree = release};
    if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, RAW_WINDOW_BITS, MEMORY_LEVEL,
                     Z_DEFAULT_STRATEGY) != Z_OK) {
        abort(); /* only a zlib that does not fit its header refuses these */
    }
    do {
        stream.avail_out = stream.avail_in / 4 + LEAST_ROOM_BYTES;
        stream.next_out = (Bytef *)buffer_reserve(out, stream.avail_out);
        deflate(&stream, is_last ? Z_FINISH : Z_SYNC_FLUSH);
        buffer_end_at(out, (const char *)stream.next_out);
    } while (stream.avail_out == 0);
    deflateEnd(&stream);
}

static void append_le32(struct buffer *out, uint32_t value) {
    buffer_append_be32(out, __builtin_bswap32(value));
}

void gzip_writer_append(struct gzip_writer *writer, struct buffer *out, struct slice piece,
                        bool is_last) {
    assert(piece.size <= INT_MAX);
    if (!writer->has_begun) {
        buffer_append(out, GZIP_HEAD);
        writer->has_begun = true;
    }
    append_deflated(out, piece, is_last);
    writer->crc = (uint32_t)crc32_z(writer->crc, (const Bytef *)slice_text(piece), piece.size);
    writer->size += (uint32_t)piece.size;
    if (is_last) {
        append_le32(out, writer->crc);
        append_le32(out, writer->size);
    }
}
