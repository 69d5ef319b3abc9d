/* Bytes from a client to HTTP requests, by llhttp, with our limits. It knows no sockets. */
#pragma once

#include <llhttp.h>

#include "base/spool.h"

enum { URL_MAX_BYTES = 64 * 1024, HEADERS_MAX_BYTES = 64 * 1024 };

/* The headers that matter; others are skipped. */
enum header {
    HEADER_HOST,
    HEADER_ACCEPT,
    HEADER_ACCEPT_ENCODING,
    HEADER_AUTHORIZATION,
    HEADER_ORIGIN,
    HEADER_EXPECT,
    HEADER_POSITION,
    HEADER_IDEMPOTENCY_KEY,
    HEADER_CONTENT_TYPE,
    HEADER_CONTENT_ENCODING,
    HEADER_CONTENT_RANGE,
    HEADER_TRANSFER_ENCODING,
    HEADER_IF_MATCH,
    HEADER_IF_NONE_MATCH,
    HEADER_LAST_EVENT_ID,
    HEADER_FORWARDED_PROTO,
    HEADER_FORWARDED_HOST,
    HEADER_FORWARDED_PREFIX,
    HEADER_COUNT,
};

struct request {
    llhttp_method_t method;
    bool is_http_1_0;
    bool keeps_alive;
    bool has_body;
    uint64_t announced_bytes; /* Content-Length; 0 for a chunked body */
    uint64_t body_max_bytes;  /* set it on REQUEST_HEAD */
    struct spool body;

    struct buffer head; /* the URL, then the values of the headers */
    size_t url_size;
    struct {
        bool is_present;
        size_t start;
        size_t size;
    } headers[HEADER_COUNT];
};

static inline struct slice request_url(const struct request *request) {
    return slice_head(buffer_slice(&request->head), request->url_size);
}

/* The path and the query, also of a URL in the absolute form that is sent to proxies. */
struct slice request_target(const struct request *request);
/* The host of such a URL, or else the Host header. */
struct slice request_host(const struct request *request);

/* Empty if it is absent. The lines of a header that is a list are joined by commas. */
static inline struct slice request_header(const struct request *request, enum header header) {
    return slice_trim(
        slice_head(slice_after(buffer_slice(&request->head), request->headers[header].start),
                   request->headers[header].size));
}

struct request_parser {
    llhttp_t llhttp;
    struct request *request;
    struct error *error;
    enum request_phase { PHASE_IDLE, PHASE_URL, PHASE_HEADERS, PHASE_BODY, PHASE_DONE } phase;
    size_t framing_bytes; /* of headers, or of what has come since the last byte of the body */
    char name[24];
    size_t name_size;
    enum header header; /* whose value is coming; HEADER_COUNT for none */
};

enum request_event {
    REQUEST_INCOMPLETE, /* all the bytes were used */
    REQUEST_HEAD,       /* the head is complete, and a body follows */
    REQUEST_COMPLETE,   /* it stays valid until request_parser_next */
    REQUEST_FAILED,     /* the connection cannot go on */
};

/* `request` is zeroed. A large body is spooled to `temp_directory`. */
void request_parser_init(struct request_parser *parser, struct request *request,
                         const char *temp_directory);
void request_free(struct request *request);

/* Takes bytes from the front of *bytes, up to the next event. */
enum request_event request_parser_feed(struct request_parser *parser, struct slice *bytes,
                                       struct error *error);

/* Forgets a complete request, and most of the memory that a large one took. */
void request_parser_next(struct request_parser *parser);

/* The error for a body beyond the request's limit. Returns false. */
bool request_fail_too_large(const struct request *request, struct error *error);
