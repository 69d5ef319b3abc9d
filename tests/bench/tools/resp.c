/* Redis's protocol, version 2. A reply is only followed to its end, never kept. */
#include "base/memory.h"
#include "tests/bench/tools/protocol.h"

/* A value is a header line (a type byte, then perhaps a number) and, for a string, its bytes. */
struct resp_reply {
    size_t values_left;
    size_t string_bytes_left;
    char type; /* 0 between header lines */
    size_t number;
    bool is_null;
};

static void encode_command(struct slice line, struct buffer *out) {
    size_t count = 0;
    for (struct slice rest = line; rest.size > 0; slice_cut(&rest, '\t')) {
        count++;
    }
    buffer_printf(out, "*%zu\r\n", count);
    while (line.size > 0) {
        struct slice argument = slice_cut(&line, '\t');
        buffer_append_byte(out, '$');
        buffer_append_unsigned(out, argument.size);
        buffer_append_text(out, "\r\n");
        buffer_append(out, argument);
        buffer_append_text(out, "\r\n");
    }
}

/* The first byte is not sent. It says how many replies to wait for. */
static void resp_encode(struct slice line, struct buffer *out) {
    size_t count_at = out->size;
    buffer_append_byte(out, 0);
    while (line.size > 0) {
        encode_command(slice_cut(&line, ';'), out);
        out->data[count_at]++;
    }
}

static void resp_open(struct bench_connection *connection, const struct endpoint *endpoint) {
    connection->state = memory_new(1, sizeof(struct resp_reply));
    socket_open(connection, endpoint->port);
}

static void resp_send(struct bench_connection *connection, struct slice request) {
    *(struct resp_reply *)connection->state =
        (struct resp_reply){.values_left = (uint8_t)request.data[0]};
    socket_send(connection, slice_after(request, 1));
}

static void end_header(struct resp_reply *reply) {
    struct resp_reply next = {.values_left = reply->values_left - 1};
    if (reply->type == '*' && !reply->is_null) {
        next.values_left += reply->number;
    } else if (reply->type == '$' && !reply->is_null) {
        next.string_bytes_left = reply->number + strlen("\r\n");
    }
    *reply = next;
}

/* Returns how many of the bytes it took. */
static size_t advance(struct resp_reply *reply, struct slice bytes) {
    if (reply->string_bytes_left > 0) {
        size_t skipped = slice_head(bytes, reply->string_bytes_left).size;
        reply->string_bytes_left -= skipped;
        return skipped;
    }
    char byte = bytes.data[0];
    if (!reply->type) {
        if (byte == '-') {
            die("error reply: %.*s", (int)bytes.size, bytes.data);
        }
        reply->type = byte;
    } else if (byte_is_digit(byte)) {
        reply->number = reply->number * 10 + (size_t)(byte - '0');
    } else if (byte == '-') {
        reply->is_null = true;
    } else if (byte == '\n') {
        end_header(reply);
    }
    return 1;
}

static bool resp_receive(struct bench_connection *connection) {
    struct resp_reply *reply = connection->state;
    struct slice bytes = socket_receive(connection);
    while (bytes.size > 0) {
        bytes = slice_after(bytes, advance(reply, bytes));
    }
    return reply->values_left == 0 && reply->string_bytes_left == 0;
}

const struct protocol resp_protocol = {
    "resp", resp_encode, resp_open, resp_send, resp_receive, socket_close,
};
