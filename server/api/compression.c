#include "server/api/compression.h"

/* Inserts `text` before the first `mark` in the value of the header that `start` begins. False if
 * there is no such header. */
static bool extend_header(struct buffer *headers, struct slice start, char mark,
                          struct slice text) {
    for (struct slice rest = buffer_slice(headers); rest.size > 0;) {
        struct slice line = slice_cut(&rest, '\n');
        if (slice_starts_with(line, start)) {
            struct slice value = slice_after(line, start.size);
            struct slice before = slice_cut(&value, mark);
            buffer_insert(headers, (size_t)(before.data + before.size - headers->data), text);
            return true;
        }
    }
    return false;
}

void compression_choose(struct exchange *exchange) {
    struct reply *reply = &exchange->call.reply;
    if (exchange->compression.is_chosen ||
        (!reply->has_more && reply->body.size < COMPRESSED_LEAST_BYTES)) {
        return;
    }
    exchange->compression.is_chosen = true;
    exchange->compression.is_gzip = accept_encoding_prefers_gzip(
        request_header(&exchange->call.request, HEADER_ACCEPT_ENCODING));
    if (!extend_header(&reply->headers, SLICE("Vary: Accept"), '\r', SLICE(", Accept-Encoding"))) {
        reply_add_header(reply, "Vary", SLICE("Accept-Encoding"));
    }
    if (exchange->compression.is_gzip) {
        extend_header(&reply->headers, SLICE("ETag: \""), '"', SLICE("-gzip"));
    }
}

void compression_run(struct exchange *exchange) {
    struct reply *reply = &exchange->call.reply;
    struct gzip_writer *writer = &exchange->compression.writer;
    if (!writer->has_begun) {
        reply_add_header(reply, "Content-Encoding", SLICE("gzip"));
    }
    struct buffer packed = {0};
    gzip_writer_append(writer, &packed, buffer_slice(&reply->body), !reply->has_more);
    buffer_free(&reply->body);
    reply->body = packed;
    exchange->compression.is_piece_done = true;
}
