#include "server/http/reply.h"

#include "base/memory.h"

enum { KEPT_BUFFER_BYTES = 2048 };

void reply_free(struct reply *reply) {
    buffer_free(&reply->headers);
    buffer_free(&reply->body);
    buffer_free(&reply->framing);
    spool_free(&reply->file);
}

void reply_reset(struct reply *reply) {
    buffer_clear(&reply->headers, KEPT_BUFFER_BYTES);
    buffer_clear(&reply->body, KEPT_BUFFER_BYTES);
    buffer_clear(&reply->framing, KEPT_BUFFER_BYTES);
    if (reply->file.has_file) {
        spool_free(&reply->file);
    }
    *reply =
        (struct reply){.headers = reply->headers, .body = reply->body, .framing = reply->framing};
}

void reply_add_header(struct reply *reply, const char *name, struct slice value) {
    buffer_append_text(&reply->headers, name);
    buffer_append(&reply->headers, SLICE(": "));
    buffer_append(&reply->headers, value);
    buffer_append(&reply->headers, SLICE("\r\n"));
}

static const char *reason_of(unsigned status) {
    static const struct {
        unsigned status;
        const char *reason;
    } REASONS[] = {
        {200, "OK"},
        {204, "No Content"},
        {304, "Not Modified"},
        {400, "Bad Request"},
        {401, "Unauthorized"},
        {403, "Forbidden"},
        {404, "Not Found"},
        {405, "Method Not Allowed"},
        {408, "Request Timeout"},
        {409, "Conflict"},
        {410, "Gone"},
        {412, "Precondition Failed"},
        {413, "Content Too Large"},
        {414, "URI Too Long"},
        {415, "Unsupported Media Type"},
        {431, "Request Header Fields Too Large"},
        {503, "Service Unavailable"},
        {507, "Insufficient Storage"},
    };
    for (size_t at = 0; at < COUNT_OF(REASONS); at++) {
        if (REASONS[at].status == status) {
            return REASONS[at].reason;
        }
    }
    return "Internal Server Error";
}

static void append_length(struct reply *reply, struct request *request) {
    struct buffer *out = &reply->framing;
    if (reply->has_more && request->is_http_1_0) {
        request->keeps_alive = false; /* the end of the connection ends the body */
    } else if (reply->has_more) {
        reply->is_chunked = true;
        buffer_append(out, SLICE("\r\nTransfer-Encoding: chunked"));
    } else if (reply->status != 204 && reply->status != 304) {
        buffer_append(out, SLICE("\r\nContent-Length: "));
        buffer_append_unsigned(out, reply->body.size + reply->file.file_size);
    }
}

static void append_head(struct reply *reply, struct request *request, struct slice date) {
    struct buffer *out = &reply->framing;
    buffer_append(out, SLICE("HTTP/1.1 "));
    buffer_append_unsigned(out, reply->status);
    buffer_append_byte(out, ' ');
    buffer_append_text(out, reason_of(reply->status));
    buffer_append(out, SLICE("\r\nDate: "));
    buffer_append(out, date);
    if (reply->media_type) {
        buffer_append(out, SLICE("\r\nX-Content-Type-Options: nosniff\r\nContent-Type: "));
        buffer_append_text(out, reply->media_type);
    }
    append_length(reply, request);
    if (!request->keeps_alive) {
        buffer_append(out, SLICE("\r\nConnection: close"));
    } else if (request->is_http_1_0) {
        buffer_append(out, SLICE("\r\nConnection: keep-alive"));
    }
    buffer_append(out, SLICE("\r\n"));
    buffer_append(out, buffer_slice(&reply->headers));
    buffer_append(out, SLICE("\r\n"));
}

void reply_frame(struct reply *reply, struct request *request, struct slice date) {
    reply->framing.size = 0;
    reply->sent_bytes = 0;
    if (!reply->has_begun) {
        reply->has_begun = true;
        append_head(reply, request, date);
    }
    if (request->method == HTTP_HEAD) {
        reply->body.size = 0;
        reply->file.file_size = 0;
        reply->has_more = false;
    } else if (reply->is_chunked) {
        if (reply->body.size > 0) {
            buffer_printf(&reply->framing, "%zx\r\n", reply->body.size);
            buffer_append(&reply->body, SLICE("\r\n"));
        }
        buffer_append_text(&reply->body, reply->has_more ? "" : "0\r\n\r\n");
    }
}

void reply_unsent_parts(const struct reply *reply, struct slice *framing, struct slice *body) {
    struct slice sent_framing = slice_head(buffer_slice(&reply->framing), reply->sent_bytes);
    struct slice sent_body =
        slice_head(buffer_slice(&reply->body), reply->sent_bytes - sent_framing.size);
    *framing = slice_after(buffer_slice(&reply->framing), sent_framing.size);
    *body = slice_after(buffer_slice(&reply->body), sent_body.size);
}
