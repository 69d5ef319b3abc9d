#include <llhttp.h>

#include "base/memory.h"
#include "tests/bench/tools/protocol.h"

struct http_reply {
    llhttp_t parser;
    size_t depth;
    size_t complete_count; /* since the last send */
};

static int on_message_complete(llhttp_t *parser) {
    struct http_reply *reply = parser->data;
    reply->complete_count++;
    return parser->status_code / 100 == 2 ? HPE_OK : HPE_PAUSED;
}

static void http_encode(struct slice line, struct buffer *out) {
    buffer_append(out, slice_cut(&line, '\t'));
    buffer_append_byte(out, ' ');
    buffer_append(out, slice_cut(&line, '\t'));
    buffer_append_text(out, " HTTP/1.1\r\nHost: localhost\r\n");
    if (line.size > 0) {
        buffer_printf(out, "Content-Length: %zu\r\n", line.size);
    }
    buffer_append_text(out, "\r\n");
    buffer_append(out, line);
}

static void http_open(struct bench_connection *connection, const struct endpoint *endpoint) {
    static const llhttp_settings_t settings = {.on_message_complete = on_message_complete};
    struct http_reply *reply = memory_new(1, sizeof *reply);
    llhttp_init(&reply->parser, HTTP_RESPONSE, &settings);
    reply->parser.data = reply;
    reply->depth = endpoint->depth;
    connection->state = reply;
    socket_open(connection, endpoint->port);
}

static bool http_receive(struct bench_connection *connection) {
    struct http_reply *reply = connection->state;
    struct slice bytes = socket_receive(connection);
    llhttp_errno_t status = llhttp_execute(&reply->parser, bytes.data, bytes.size);
    if (status == HPE_PAUSED) {
        die("error reply: %.*s", (int)bytes.size, bytes.data);
    }
    if (status != HPE_OK) {
        die("malformed reply: %s", llhttp_get_error_reason(&reply->parser));
    }
    if (reply->complete_count < reply->depth) {
        return false;
    }
    reply->complete_count = 0;
    return true;
}

const struct protocol http_protocol = {
    "http", http_encode, http_open, socket_send, http_receive, socket_close,
};
