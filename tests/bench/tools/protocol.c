#include "tests/bench/tools/protocol.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

void die(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "%s: ", program_invocation_short_name);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(1);
}

void socket_open(struct bench_connection *connection, uint16_t port) {
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int on = 1;
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    if (fd < 0 || setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
        connect(fd, (struct sockaddr *)&address, sizeof address) != 0) {
        die("cannot connect to port %u: %s", port, strerror(errno));
    }
    connection->fd = fd;
}

void socket_send(struct bench_connection *connection, struct slice request) {
    while (request.size > 0) {
        ssize_t sent = send(connection->fd, request.data, request.size, MSG_NOSIGNAL);
        if (sent < 0) {
            die("cannot send: %s", strerror(errno));
        }
        request = slice_after(request, (size_t)sent);
    }
}

struct slice socket_receive(struct bench_connection *connection) {
    static char bytes[256 * 1024];
    ssize_t size = recv(connection->fd, bytes, sizeof bytes, 0);
    if (size <= 0) {
        die("cannot receive: %s", size == 0 ? "the server hung up" : strerror(errno));
    }
    connection->reply_bytes += (size_t)size;
    return (struct slice){bytes, (size_t)size};
}

void socket_close(struct bench_connection *connection) {
    close(connection->fd);
    free(connection->state);
}
