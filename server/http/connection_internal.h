/* The inside of a connection, for the files that implement connection.h. */
#pragma once

#include <event2/event.h>

#include "server/http/connection.h"

/* A request goes from READING to SENDING, by way of PARKED as often as the service likes, and then
 * back to READING. A stream alternates between SENDING and PARKED. A last reply leads to CLOSED,
 * through LINGERING if the client may still be sending. */
enum connection_state {
    STATE_READING,
    STATE_PARKED,    /* the service has the call */
    STATE_SENDING,   /* the call's reply, after `output` */
    STATE_FLUSHING,  /* only `output`; reading goes on when the client has taken it */
    STATE_LINGERING, /* all is sent; what the client still sends is read and dropped */
    STATE_CLOSED,
};

enum {
    /* A connection that holds less is never refused for lack of memory. */
    QUOTA_FREE_BYTES = 16 * 1024,
    /* Closing while the client still sends would reset the connection, and could lose our reply. */
    LINGER_US = 2 * 1000 * 1000,
};

struct connection {
    struct worker *worker;
    struct transport *transport;
    LIST_ENTRY(connection) link;
    int socket;
    enum connection_state state;
    struct event *readable;
    struct event *writable;
    bool is_listening;
    bool is_over_limit;
    bool is_in_request;
    int64_t deadline_us;
    int unsent_in_kernel;
    size_t held_bytes; /* its share of the transport's buffered_bytes */

    struct buffer unread; /* pipelined requests that wait for their turn */
    struct slice input;   /* still to be parsed in this round; it may lie in `unread` */
    bool is_in_round;
    struct request_parser parser;

    struct buffer output; /* whole replies that were gathered to share a send with later ones */
    size_t probe_bytes;   /* of the parked call's reply, that were sent ahead of it */
    bool is_mid_reply;    /* the reply knows too, but while it is parked we must not look */
    int64_t next_probe_us;
    bool has_client_gone;

    struct task task;
    struct call *call;
};

/* connection.c */

/* Ends every callback, so that nothing else has to fear a freed connection. */
void connection_settle(struct connection *connection);
void connection_listen(struct connection *connection, bool is_listening);
/* Sends the reply or parks the call, as the service has decided. */
void connection_proceed(struct connection *connection, enum call_state state);
/* Answers at once. Unless the request is all read, nobody knows where the next one starts. */
void connection_refuse(struct connection *connection, const struct error *error);
/* After the last byte of a reply has been sent or gathered. */
void connection_end_call(struct connection *connection);
void connection_await_request(struct connection *connection);

/* input.c */

void input_on_readable(evutil_socket_t socket, short what, void *context);

/* output.c */

void output_begin_reply(struct connection *connection);
/* Sends what the socket takes at once, and waits for it to take more. */
void output_send(struct connection *connection);
/* Whether the client of a parked call has gone. The answer may come only at a later call. */
bool output_probe_client(struct connection *connection);

/* memory_quota.c */

void memory_quota_set(struct connection *connection, size_t bytes);
/* Counts the connection's memory. Fails if there is too much and others hold some of it. */
bool memory_quota_check(struct connection *connection, struct error *error);

/* deadlines.c */

/* Gives the client a whole client-timeout from now. */
void deadline_restart(struct connection *connection);
/* Puts the deadline off for bytes that the client has sent or taken. */
void deadline_extend(struct connection *connection, uint64_t bytes);
