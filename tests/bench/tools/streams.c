#include "tests/bench/tools/streams.h"

#include <llhttp.h>
#include <stdlib.h>
#include <sys/epoll.h>

#include "base/memory.h"

/* It lasts as long as the program. */
struct stream {
    struct streams *streams;
    struct bench_connection connection;
    llhttp_t parser;
    struct buffer line;
};

static void take_line(struct streams *streams, const char *line) {
    const char *due = strstr(line, "\"due\":");
    if (line[0] && strncmp(line, "{\"seq\":", strlen("{\"seq\":")) != 0) {
        die("a stream has failed: %s", line);
    }
    streams->event_count += line[0] != '\0';
    if (due) {
        latencies_add(&streams->latencies, strtoll(due + strlen("\"due\":"), NULL, 10));
    }
}

static int on_body(llhttp_t *parser, const char *bytes, size_t size) {
    struct stream *stream = parser->data;
    for (struct slice rest = {bytes, size}; rest.size > 0;) {
        size_t before = rest.size;
        struct slice part = slice_cut(&rest, '\n');
        buffer_append(&stream->line, part);
        if (part.size < before) {
            take_line(stream->streams, buffer_text(&stream->line));
            stream->line.size = 0;
        }
    }
    return HPE_OK;
}

static void receive(struct stream *stream) {
    struct slice bytes = socket_receive(&stream->connection);
    if (llhttp_execute(&stream->parser, bytes.data, bytes.size) != HPE_OK ||
        stream->parser.status_code != 200) {
        die("a stream has failed: %.*s", (int)bytes.size, bytes.data);
    }
}

void streams_open(struct streams *streams, struct script *script, uint16_t port) {
    static const llhttp_settings_t SETTINGS = {.on_body = on_body};
    streams->poller = epoll_create1(0);
    while (!script_is_used_up(script)) {
        struct stream *stream = memory_new(1, sizeof *stream);
        stream->streams = streams;
        llhttp_init(&stream->parser, HTTP_RESPONSE, &SETTINGS);
        stream->parser.data = stream;
        socket_open(&stream->connection, port);
        socket_send(&stream->connection, script_next(script));
        receive(stream);
        if (epoll_ctl(streams->poller, EPOLL_CTL_ADD, stream->connection.fd,
                      &(struct epoll_event){.events = EPOLLIN, .data.ptr = stream}) != 0) {
            die("cannot watch a stream");
        }
    }
}

bool streams_read(struct streams *streams, int wait_ms) {
    struct epoll_event events[32];
    int ready = epoll_wait(streams->poller, events, COUNT_OF(events), wait_ms);
    for (int at = 0; at < ready; at++) {
        receive(events[at].data.ptr);
    }
    return ready > 0;
}
