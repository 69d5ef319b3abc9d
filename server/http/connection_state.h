/* The inside of a connection, for the two halves of connection.h: connection.c and deadlines.c. */
#pragma once

#include "server/api/exchange.h"
#include "server/http/connection.h"

enum state {
    STATE_READING,
    STATE_AWAY, /* another thread has the exchange */
    STATE_SENDING,
    STATE_LINGERING,
    STATE_CLOSED,
};

struct connection {
    struct worker *worker;
    LIST_ENTRY(connection) link;
    int socket;
    enum state state;
    struct event *readable;
    struct event *writable;
    bool is_listening;
    bool is_surplus;
    bool is_in_request;
    int64_t deadline_us;
    int unsent_in_kernel;
    size_t held_bytes;    /* its share of the server's buffered_bytes */
    struct buffer unread; /* pipelined requests that wait for their turn */
    struct slice input;   /* still to be parsed in this round; it may lie in `unread` */
    bool is_in_round;
    struct task task;
    enum step step_from_away;
    struct request_parser parser;
    struct exchange exchange;
};

/* Ends every callback, so that nothing else has to fear a freed connection. */
void connection_settle(struct connection *connection);

/* Answers at once. Unless the request is all read, nobody knows where the next one starts. */
void connection_refuse(struct connection *connection, const struct error *error);

int64_t connection_timeout_us(const struct connection *connection);

/* Puts the deadline off for bytes that the client has sent or taken. */
void connection_earn_time(struct connection *connection, uint64_t bytes);
