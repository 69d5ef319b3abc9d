/* What the load generator needs from a wire protocol. Any failure ends the program: a benchmark
 * that carried on would count errors as answers. */
#pragma once

#include <stdnoreturn.h>

#include "base/buffer.h"

/* Always on 127.0.0.1. */
struct endpoint {
    uint16_t port;
    const char *statement; /* the SQL that each PostgreSQL connection prepares */
    size_t depth;          /* the HTTP replies that answer one send */
};

struct bench_connection {
    int fd;
    void *state; /* the protocol's own */
    size_t reply_bytes;
    int64_t due_at_ns;
};

struct protocol {
    const char *name;
    /* Appends what `send` takes for one line of tab-separated fields. */
    void (*encode)(struct slice line, struct buffer *out);
    void (*open)(struct bench_connection *connection, const struct endpoint *endpoint);
    void (*send)(struct bench_connection *connection, struct slice request);
    /* Reads once and adds to reply_bytes. Returns whether the reply is complete. */
    bool (*receive)(struct bench_connection *connection);
    void (*close)(struct bench_connection *connection);
};

extern const struct protocol http_protocol;     /* a line is method, target and perhaps a body */
extern const struct protocol resp_protocol;     /* commands, with a ";" between them */
extern const struct protocol postgres_protocol; /* the statement's parameters */

noreturn void die(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* For the protocols that use a plain socket. */
void socket_open(struct bench_connection *connection, uint16_t port);
void socket_send(struct bench_connection *connection, struct slice request);
void socket_close(struct bench_connection *connection);

/* The bytes last until the next call. */
struct slice socket_receive(struct bench_connection *connection);
