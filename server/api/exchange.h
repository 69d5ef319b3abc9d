/* A request and its reply, on their way through a route's handlers. One thread has it at a time. */
#pragma once

#include "proto/import/import.h"
#include "proto/reply/gzip_writer.h"
#include "server/core/server.h"
#include "server/http/service.h"
#include "server/run/thread_context.h"

/* What a handler wants to happen next. After any but the first, exchange->next_handler is called.
 */
enum step {
    STEP_REPLY, /* with reply.has_more, `next_handler` then makes the next piece */
    STEP_EVENT_LOOP,
    STEP_QUERY_POOL,
    STEP_BULK_POOL,
    STEP_CENTRES_POOL,
    STEP_WRITE, /* exchange->write is applied; `next_handler` runs on the event loop */
    STEP_WAIT, /* for replicated.wanted_position, or too long; `next_handler` runs on the event loop
                */
    STEP_AWAIT_BATCH,  /* for exchange->batch_query; `next_handler` runs in the query pool */
    STEP_AWAIT_EVENTS, /* for exchange->event_stream; `next_handler` runs on the event loop */
};

struct exchange;

typedef enum step handler(struct exchange *exchange, struct thread_context *thread);

/* A body up to this size is parsed on the event loop. */
enum { SMALL_BODY_BYTES = 16 * 1024 };

struct exchange {
    struct call call; /* first, so that the two pointers convert */
    struct server *server;
    struct buffer id; /* decoded from the path */

    /* The rest is zeroed for each request. */

    const struct route *route; /* NULL until one is found */
    handler *next_handler;
    enum step next_step; /* to take when the transport resumes the call */
    /* After a piece, rather than in the query pool. `next_handler` must then park the call. */
    bool resumes_on_event_loop;
    struct task task;
    atomic_bool is_abandoned;
    struct slice path;
    struct slice query_string;
    struct slice collection;
    struct slice fence;
    enum collection_kind collection_kind; /* that the route is for; KIND_UNSET for either */

    uint64_t rows_read;
    bool is_pretty;
    size_t indent_depth;
    size_t shared_header_bytes; /* of reply.headers: those that an error keeps too */

    struct {
        bool is_chosen;
        bool is_gzip;
        bool is_piece_done; /* until it goes to the transport */
        struct gzip_writer writer;
    } compression;

    struct queued_write *write;

    bool is_upload; /* the route takes a file of points */
    struct {
        handler *handle; /* the route's own */
        handler *start;
        struct buffer query_string; /* with the fields of a multipart body */
        struct buffer charset;      /* of its file */
    } decoding;

    struct import_report report;
    struct export *export;
    struct event_stream *event_stream;
    struct batch_query *batch_query;
    struct disk_share *batch_share; /* on a batch route, from the head of the request on */
    struct warnings warnings;       /* about a write, kept until it is answered */
    struct warnings warnings_if_no_match;

    struct {
        uint64_t wanted_position;
        struct write_key key;
        handler *next;       /* the route's own, while `next_handler` is one of position.c */
        size_t header_bytes; /* of the Zgeo-Position line, the last of the shared headers */
    } replicated;
};

/* Readies it for the next request; the parser resets the request itself. */
void exchange_reset(struct exchange *exchange);
void exchange_free(struct exchange *exchange);

/* Each completes the reply and returns STEP_REPLY. The second is for a body that has been written
 * in `format`, or for the next piece of one. */
enum step exchange_fail(struct exchange *exchange, const struct error *error);
enum step exchange_answer(struct exchange *exchange, enum format format);

/* For NDJSON that has begun: the error ends this piece, and the stream is broken off after it. */
enum step exchange_fail_in_last_line(struct exchange *exchange, const struct error *error);
/* The same, for a piece that has been written. */
enum step exchange_break_off_after_piece(struct exchange *exchange, const struct error *error);

/* Zgeo-Seq: the seq after which a reader of events goes on. */
void exchange_add_seq_header(struct exchange *exchange, uint64_t seq);

/* Whether the body and the parameters are too large to be parsed where the handler now runs. */
static inline bool exchange_must_move(const struct exchange *exchange,
                                      const struct thread_context *thread) {
    return thread->is_event_loop &&
           spool_size(&exchange->call.request.body) + exchange->query_string.size >
               SMALL_BODY_BYTES;
}

/* Where it should move. Parsing takes many times a body's size, so a large one goes where only a
 * few run at once. */
static inline enum step exchange_pool_for_body(const struct exchange *exchange) {
    enum { QUERY_POOL_MOST_BYTES = 1024 * 1024 };
    return spool_size(&exchange->call.request.body) > QUERY_POOL_MOST_BYTES ? STEP_BULK_POOL
                                                                            : STEP_QUERY_POOL;
}

/* The whole body, in memory. It may borrow from the thread's scratch buffer. */
bool exchange_body(const struct exchange *exchange, struct thread_context *thread,
                   struct slice *body, struct error *error);

struct search_input exchange_search_input(const struct exchange *exchange, enum search_kind kind);

/* Reads the URL's parameters, and those of `body`, into thread->search. */
bool exchange_read_search(struct exchange *exchange, struct thread_context *thread,
                          enum search_kind kind, struct slice body, struct error *error);

/* Starts exchange->write as an empty batch on the collection. */
struct batch *exchange_begin_write(struct exchange *exchange, enum batch_kind kind);

/* On a member of a cluster, the first calls the route's handler, and the second commits. */
enum step exchange_start_replicated(struct exchange *exchange, struct thread_context *thread);
enum step exchange_commit_replicated(struct exchange *exchange);

/* Has the write applied, and then `next_handler` called. */
static inline enum step exchange_commit(struct exchange *exchange, handler *resume) {
    exchange->next_handler = resume;
    if (exchange->server->waits) {
        return exchange_commit_replicated(exchange);
    }
    return STEP_WRITE;
}
