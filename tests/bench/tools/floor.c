/* The network floor: the least that an HTTP server on libevent and llhttp can do for a request.
 * One read, one parse, and one write of a fixed reply. */
#include <err.h>
#include <event2/event.h>
#include <llhttp.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/memory.h"

struct peer {
    llhttp_t parser;
    struct event *readable;
    int fd;
};

static struct buffer reply;

/* The length is padded with zeros, so that the size of the head does not depend on it. */
static void build_reply(size_t total_bytes) {
    size_t head_bytes = strlen("HTTP/1.1 200 OK\r\nContent-Length: 00000000\r\n\r\n");
    size_t body_bytes = total_bytes > head_bytes ? total_bytes - head_bytes : 0;
    buffer_printf(&reply, "HTTP/1.1 200 OK\r\nContent-Length: %08zu\r\n\r\n", body_bytes);
    memset(buffer_reserve(&reply, body_bytes), 'x', body_bytes);
    reply.size += body_bytes;
}

/* The socket blocks, so a send is whole or has failed. */
static int on_message_complete(llhttp_t *parser) {
    const struct peer *peer = parser->data;
    return send(peer->fd, reply.data, reply.size, MSG_NOSIGNAL) < 0 ? -1 : 0;
}

static void on_readable(evutil_socket_t fd, short events, void *context) {
    (void)events;
    struct peer *peer = context;
    char bytes[16 * 1024];
    ssize_t size = recv(fd, bytes, sizeof bytes, 0);
    if (size <= 0 || llhttp_execute(&peer->parser, bytes, (size_t)size) != HPE_OK) {
        event_free(peer->readable);
        close(fd);
        free(peer);
    }
}

static void on_connection(evutil_socket_t listener, short events, void *base) {
    (void)events;
    static const llhttp_settings_t settings = {.on_message_complete = on_message_complete};
    int on = 1;
    int fd = accept(listener, NULL, NULL);
    if (fd < 0 || setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0) {
        err(1, "cannot accept a connection");
    }
    struct peer *peer = memory_new(1, sizeof *peer);
    llhttp_init(&peer->parser, HTTP_REQUEST, &settings);
    peer->parser.data = peer;
    peer->fd = fd;
    peer->readable = event_new(base, fd, EV_READ | EV_PERSIST, on_readable, peer);
    event_add(peer->readable, NULL);
}

static int listen_on_loopback(uint16_t port) {
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof address) != 0 ||
        listen(fd, SOMAXCONN) != 0) {
        err(1, "cannot listen on port %u", port);
    }
    return fd;
}

int main(int argc, char **argv) {
    if (argc != 3) {
        fputs("usage: floor PORT REPLY_BYTES\n", stderr);
        return 2;
    }
    int listener = listen_on_loopback((uint16_t)strtoul(argv[1], NULL, 10));
    build_reply(strtoul(argv[2], NULL, 10));
    struct event_base *base = event_base_new();
    event_add(event_new(base, listener, EV_READ | EV_PERSIST, on_connection, base), NULL);
    return event_base_dispatch(base);
}
