#include "server/http/request.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/utf8.h"

enum { KEPT_BUFFER_BYTES = 2048 };

/* What a second line of a header means. */
enum repetition { REPEAT_IS_ERROR, REPEAT_REPLACES, REPEAT_EXTENDS };

static const struct {
    const char *name;
    enum repetition repetition;
} HEADERS[HEADER_COUNT] = {
    [HEADER_HOST] = {"Host", REPEAT_IS_ERROR},
    [HEADER_ACCEPT] = {"Accept", REPEAT_EXTENDS},
    [HEADER_ACCEPT_ENCODING] = {"Accept-Encoding", REPEAT_EXTENDS},
    [HEADER_AUTHORIZATION] = {"Authorization", REPEAT_IS_ERROR},
    [HEADER_ORIGIN] = {"Origin", REPEAT_IS_ERROR},
    [HEADER_EXPECT] = {"Expect", REPEAT_IS_ERROR},
    [HEADER_POSITION] = {"Zgeo-Position", REPEAT_IS_ERROR},
    [HEADER_IDEMPOTENCY_KEY] = {"Idempotency-Key", REPEAT_IS_ERROR},
    [HEADER_CONTENT_TYPE] = {"Content-Type", REPEAT_REPLACES},
    [HEADER_CONTENT_ENCODING] = {"Content-Encoding", REPEAT_EXTENDS},
    [HEADER_CONTENT_RANGE] = {"Content-Range", REPEAT_IS_ERROR},
    [HEADER_TRANSFER_ENCODING] = {"Transfer-Encoding", REPEAT_EXTENDS},
    [HEADER_IF_MATCH] = {"If-Match", REPEAT_EXTENDS},
    [HEADER_IF_NONE_MATCH] = {"If-None-Match", REPEAT_EXTENDS},
    [HEADER_LAST_EVENT_ID] = {"Last-Event-ID", REPEAT_IS_ERROR},
    [HEADER_FORWARDED_PROTO] = {"X-Forwarded-Proto", REPEAT_EXTENDS},
    [HEADER_FORWARDED_HOST] = {"X-Forwarded-Host", REPEAT_EXTENDS},
    [HEADER_FORWARDED_PREFIX] = {"X-Forwarded-Prefix", REPEAT_EXTENDS},
};

/* What a callback returns after it has filled in the error. */
enum { CALLBACK_FAILED = -1 };

static int on_message_begin(llhttp_t *llhttp) {
    struct request_parser *parser = llhttp->data;
    parser->phase = PHASE_URL;
    return HPE_OK;
}

static int on_url(llhttp_t *llhttp, const char *bytes, size_t size) {
    struct request_parser *parser = llhttp->data;
    struct request *request = parser->request;
    if (request->url_size + size > URL_MAX_BYTES) {
        error_set(parser->error, ERROR_URL_TOO_LONG,
                  "the URL is longer than %d bytes; send the parameters as a JSON body",
                  URL_MAX_BYTES);
        return CALLBACK_FAILED;
    }
    buffer_append(&request->head, (struct slice){bytes, size});
    request->url_size += size;
    request->method = llhttp->method;
    parser->framing_bytes -= size < parser->framing_bytes ? size : parser->framing_bytes;
    return HPE_OK;
}

static int on_url_complete(llhttp_t *llhttp) {
    struct request_parser *parser = llhttp->data;
    parser->phase = PHASE_HEADERS;
    return HPE_OK;
}

static int on_header_field(llhttp_t *llhttp, const char *bytes, size_t size) {
    struct request_parser *parser = llhttp->data;
    size_t room = sizeof parser->name - parser->name_size;
    memcpy(parser->name + parser->name_size, bytes, size < room ? size : room);
    parser->name_size += size < room ? size : room;
    return HPE_OK;
}

/* A value must lie in one piece, so the earlier lines of a list are copied to where it goes on. */
static int begin_value(struct request_parser *parser, enum header header) {
    struct request *request = parser->request;
    size_t start = request->head.size;
    if (request->headers[header].is_present && HEADERS[header].repetition == REPEAT_EXTENDS) {
        if (start > URL_MAX_BYTES + 2 * HEADERS_MAX_BYTES) {
            error_set(parser->error, ERROR_HEADERS_TOO_LARGE, "the %s header is given too often",
                      HEADERS[header].name);
            return CALLBACK_FAILED;
        }
        buffer_reserve(&request->head, request->headers[header].size);
        buffer_append(&request->head, request_header(request, header));
        buffer_append_byte(&request->head, ',');
    }
    request->headers[header].is_present = true;
    request->headers[header].start = start;
    request->headers[header].size = request->head.size - start;
    return HPE_OK;
}

static int on_header_field_complete(llhttp_t *llhttp) {
    struct request_parser *parser = llhttp->data;
    struct request *request = parser->request;
    struct slice name = {parser->name, parser->name_size};
    parser->name_size = 0;
    /* Trailers come after the checks that headers are for, so they are skipped. */
    enum header header = parser->phase == PHASE_HEADERS ? 0 : HEADER_COUNT;
    while (header < HEADER_COUNT && !slice_is_caseless(name, HEADERS[header].name)) {
        header++;
    }
    parser->header = header;
    if (header == HEADER_COUNT) {
        return HPE_OK;
    }
    if (request->headers[header].is_present && HEADERS[header].repetition == REPEAT_IS_ERROR) {
        error_set(parser->error, ERROR_BAD_REQUEST, "the %s header is given more than once",
                  HEADERS[header].name);
        return CALLBACK_FAILED;
    }
    return begin_value(parser, header);
}

static int on_header_value(llhttp_t *llhttp, const char *bytes, size_t size) {
    struct request_parser *parser = llhttp->data;
    if (parser->header < HEADER_COUNT) {
        buffer_append(&parser->request->head, (struct slice){bytes, size});
        parser->request->headers[parser->header].size += size;
    }
    return HPE_OK;
}

/* llhttp undoes chunks, and would pass a body in any further coding on as if it were plain. */
static bool check_transfer_codings(const struct request *request, struct error *error) {
    for (struct slice rest = request_header(request, HEADER_TRANSFER_ENCODING); rest.size > 0;) {
        struct slice coding = slice_trim(slice_cut(&rest, ','));
        if (coding.size > 0 && !slice_is_caseless(coding, "identity") &&
            !(slice_is_caseless(coding, "chunked") && rest.size == 0)) {
            return FAIL(error, ERROR_BAD_REQUEST,
                        "the transfer coding \"%.*s\" is not supported; send a compressed body "
                        "with Content-Encoding: gzip",
                        SLICE_SHOWN(coding));
        }
    }
    return true;
}

static int on_headers_complete(llhttp_t *llhttp) {
    struct request_parser *parser = llhttp->data;
    struct request *request = parser->request;
    if (llhttp->http_major != 1 || llhttp->method == HTTP_CONNECT) {
        error_set(parser->error, ERROR_BAD_REQUEST, "zgeo is an HTTP/1.1 server, and no proxy");
        return CALLBACK_FAILED;
    }
    if (!check_transfer_codings(request, parser->error)) {
        return CALLBACK_FAILED;
    }
    llhttp->upgrade = 0; /* an offer such as h2c is declined by answering as usual */
    parser->phase = PHASE_BODY;
    request->is_http_1_0 = llhttp->http_minor == 0;
    request->keeps_alive = llhttp_should_keep_alive(llhttp);
    request->announced_bytes = llhttp->flags & F_CONTENT_LENGTH ? llhttp->content_length : 0;
    request->has_body = request->announced_bytes > 0 || llhttp->flags & F_TRANSFER_ENCODING;
    return request->has_body ? HPE_PAUSED : HPE_OK;
}

bool request_fail_too_large(const struct request *request, struct error *error) {
    return FAIL(error, ERROR_TOO_LARGE,
                "the body is larger than the %" PRIu64 " bytes that this route takes",
                request->body_max_bytes);
}

static int on_body(llhttp_t *llhttp, const char *bytes, size_t size) {
    struct request_parser *parser = llhttp->data;
    struct request *request = parser->request;
    parser->framing_bytes = 0;
    if (spool_size(&request->body) + size > request->body_max_bytes) {
        request_fail_too_large(request, parser->error);
        return CALLBACK_FAILED;
    }
    if (!spool_append(&request->body, (struct slice){bytes, size}, parser->error)) {
        return CALLBACK_FAILED;
    }
    return HPE_OK;
}

static int on_message_complete(llhttp_t *llhttp) {
    struct request_parser *parser = llhttp->data;
    parser->phase = PHASE_DONE;
    return HPE_PAUSED;
}

static const llhttp_settings_t CALLBACKS = {
    .on_message_begin = on_message_begin,
    .on_url = on_url,
    .on_url_complete = on_url_complete,
    .on_header_field = on_header_field,
    .on_header_field_complete = on_header_field_complete,
    .on_header_value = on_header_value,
    .on_headers_complete = on_headers_complete,
    .on_body = on_body,
    .on_message_complete = on_message_complete,
};

void request_parser_init(struct request_parser *parser, struct request *request,
                         const char *temp_directory) {
    *parser = (struct request_parser){.request = request};
    llhttp_init(&parser->llhttp, HTTP_REQUEST, &CALLBACKS);
    parser->llhttp.data = parser;
    request->body = spool_in(temp_directory);
}

/* Empty unless the URL is in absolute form. */
static struct slice authority_of(struct slice url) {
    if (url.size == 0 || url.data[0] == '/') {
        return (struct slice){0};
    }
    slice_cut(&url, ':');
    if (!slice_starts_with(url, SLICE("//"))) {
        return (struct slice){0};
    }
    url = slice_after(url, 2);
    size_t size = 0;
    while (size < url.size && url.data[size] != '/' && url.data[size] != '?') {
        size++;
    }
    return slice_head(url, size);
}

struct slice request_target(const struct request *request) {
    struct slice url = request_url(request);
    struct slice authority = authority_of(url);
    return authority.data ? slice_between(authority.data + authority.size, url.data + url.size)
                          : url;
}

struct slice request_host(const struct request *request) {
    struct slice authority = authority_of(request_url(request));
    if (!authority.data) {
        return request_header(request, HEADER_HOST);
    }
    const char *at_sign = memrchr(authority.data, '@', authority.size);
    return at_sign ? slice_between(at_sign + 1, authority.data + authority.size) : authority;
}

void request_free(struct request *request) {
    spool_free(&request->body);
    buffer_free(&request->head);
}

void request_parser_next(struct request_parser *parser) {
    struct request *request = parser->request;
    if (request->body.has_file || request->body.tail.capacity > KEPT_BUFFER_BYTES) {
        spool_free(&request->body);
    }
    buffer_clear(&request->head, KEPT_BUFFER_BYTES);
    request->body.tail.size = 0;
    *request = (struct request){.head = request->head, .body = request->body};
    parser->phase = PHASE_IDLE;
    parser->framing_bytes = 0;
}

/* How many bytes llhttp may see next: up to the first that is not ASCII while in the request line,
 * and never so many that headers could pass their limit unnoticed. */
static size_t piece_size(const struct request_parser *parser, struct slice bytes) {
    if (parser->phase == PHASE_BODY) {
        return bytes.size;
    }
    bytes = slice_head(bytes, HEADERS_MAX_BYTES + 1 - parser->framing_bytes);
    if (parser->phase == PHASE_HEADERS) {
        return bytes.size;
    }
    /* Empty lines may come before a request. */
    size_t at = 0;
    while (parser->phase == PHASE_IDLE && at < bytes.size && byte_is_space(bytes.data[at])) {
        at++;
    }
    struct slice rest = slice_after(bytes, at);
    struct slice line = slice_cut(&rest, '\n');
    size_t ascii_size = utf8_ascii_size(line);
    return ascii_size < line.size ? at + ascii_size : bytes.size;
}

/* Strict llhttp refuses a bare CR, as it must, but also raw UTF-8 in a URL, which people type. So
 * it gets each such byte percent-encoded. */
static llhttp_errno_t execute(struct request_parser *parser, struct slice *bytes) {
    size_t size = piece_size(parser, *bytes);
    if (size == 0 && bytes->size > 0) {
        char encoded[4];
        snprintf(encoded, sizeof encoded, "%%%02X", (uint8_t)bytes->data[0]);
        *bytes = slice_after(*bytes, 1);
        return llhttp_execute(&parser->llhttp, encoded, 3);
    }
    parser->framing_bytes += size;
    llhttp_errno_t status = llhttp_execute(&parser->llhttp, bytes->data, size);
    if (status == HPE_PAUSED) {
        size = (size_t)(llhttp_get_error_pos(&parser->llhttp) - bytes->data);
        llhttp_resume(&parser->llhttp);
        parser->framing_bytes = 0;
    } else if (parser->phase == PHASE_URL && bytes->data[size - 1] == '\n') {
        parser->phase = PHASE_HEADERS; /* without a version, llhttp says so only a byte later */
    }
    *bytes = slice_after(*bytes, size);
    return status;
}

enum request_event request_parser_feed(struct request_parser *parser, struct slice *bytes,
                                       struct error *error) {
    parser->error = error;
    error->code = ERROR_NONE;
    while (bytes->size > 0) {
        llhttp_errno_t status = execute(parser, bytes);
        if (status == HPE_PAUSED) {
            return parser->phase == PHASE_DONE ? REQUEST_COMPLETE : REQUEST_HEAD;
        }
        if (status != HPE_OK && error->code == ERROR_NONE) {
            error_set(error, ERROR_BAD_REQUEST, "malformed HTTP: %s%s",
                      llhttp_get_error_reason(&parser->llhttp),
                      status == HPE_INVALID_CONSTANT ? "; write a space in a URL as %20" : "");
        } else if (status == HPE_OK && parser->framing_bytes > HEADERS_MAX_BYTES) {
            error_set(error, ERROR_HEADERS_TOO_LARGE, "the headers are larger than %d bytes",
                      HEADERS_MAX_BYTES);
        }
        if (error->code != ERROR_NONE) {
            return REQUEST_FAILED;
        }
    }
    return REQUEST_INCOMPLETE;
}
