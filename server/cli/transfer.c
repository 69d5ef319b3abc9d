#include "server/cli/transfer.h"

#include <stdlib.h>

#include "proto/import/text/window.h"
#include "server/common/libcurl.h"

enum { CONNECT_TIMEOUT_S = 30, REPLY_MAX_BYTES = 1024 * 1024 };

struct call {
    struct transfer *transfer;
    struct spool_reader reader;
    struct error read_error;
    char curl_message[CURL_ERROR_SIZE];
};

static size_t give_body(char *target, size_t size, size_t count, void *context) {
    struct call *call = context;
    struct spool_reader *reader = &call->reader;
    if (!window_fill(reader, 1, &call->read_error)) {
        return CURL_READFUNC_ABORT;
    }
    struct slice piece = slice_head(reader->ready, size * count);
    slice_copy(target, piece);
    window_consume(reader, piece.size);
    return piece.size;
}

static size_t take_reply(char *bytes, size_t size, size_t count, void *context) {
    struct buffer *reply = context;
    struct slice piece = {bytes, size * count};
    buffer_append(reply, slice_head(piece, REPLY_MAX_BYTES - reply->size));
    return piece.size;
}

/* The daemon does not tell how far it is with storing. */
static int show_progress(void *bar_context, curl_off_t reply_size, curl_off_t received,
                         curl_off_t body_size, curl_off_t sent) {
    (void)reply_size, (void)received;
    struct progress_bar *bar = bar_context;
    bool is_sent = body_size > 0 && sent == body_size;
    bar->label = is_sent ? "storing" : "sending";
    progress_bar_draw(bar, sent < body_size ? (double)sent / (double)body_size : 0);
    return 0;
}

static struct curl_slist *make_headers(const struct libcurl *curl, struct endpoint *endpoint) {
    struct curl_slist *headers = curl->slist_append(NULL, "Content-Type: application/json");
    if (endpoint->token.size > 0) {
        struct buffer line = {0};
        buffer_printf(&line, "Authorization: Bearer %s", buffer_text(&endpoint->token));
        headers = curl->slist_append(headers, line.data);
        buffer_free(&line);
    }
    return headers;
}

static void set_destination(const struct libcurl *curl, CURL *handle,
                            const struct transfer *transfer) {
    struct endpoint *endpoint = transfer->endpoint;
    struct buffer url = {0};
    buffer_printf(&url, "%s%s", buffer_text(&endpoint->url), transfer->target);
    curl->easy_setopt(handle, CURLOPT_URL, url.data);
    buffer_free(&url);
    if (endpoint->socket_path.size > 0) {
        const char *path = buffer_text(&endpoint->socket_path);
        bool is_abstract = path[0] == '@';
        curl->easy_setopt(handle,
                          is_abstract ? CURLOPT_ABSTRACT_UNIX_SOCKET : CURLOPT_UNIX_SOCKET_PATH,
                          path + is_abstract);
    }
    if (endpoint->is_local) {
        curl->easy_setopt(handle, CURLOPT_PROXY, "");
    }
    const char *certificates = getenv("CURL_CA_BUNDLE");
    if (certificates && certificates[0]) {
        curl->easy_setopt(handle, CURLOPT_CAINFO, certificates);
    }
    curl->easy_setopt(handle, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_TIMEOUT_S);
    curl->easy_setopt(handle, CURLOPT_TCP_KEEPALIVE, 1L);
    curl->easy_setopt(handle, CURLOPT_USERAGENT, "zgeo/" ZGEO_VERSION);
}

static void set_callbacks(const struct libcurl *curl, CURL *handle, struct call *call) {
    curl->easy_setopt(handle, CURLOPT_UPLOAD, 1L);
    curl->easy_setopt(handle, CURLOPT_INFILESIZE_LARGE, (curl_off_t)call->reader.end);
    curl->easy_setopt(handle, CURLOPT_READFUNCTION, give_body);
    curl->easy_setopt(handle, CURLOPT_READDATA, call);
    curl->easy_setopt(handle, CURLOPT_WRITEFUNCTION, take_reply);
    curl->easy_setopt(handle, CURLOPT_WRITEDATA, &call->transfer->reply);
    curl->easy_setopt(handle, CURLOPT_XFERINFOFUNCTION, show_progress);
    curl->easy_setopt(handle, CURLOPT_XFERINFODATA, call->transfer->bar);
    curl->easy_setopt(handle, CURLOPT_NOPROGRESS, 0L);
    curl->easy_setopt(handle, CURLOPT_ERRORBUFFER, call->curl_message);
}

static bool fail_without_reply(const struct call *call, const char *cause, struct error *error) {
    if (call->read_error.code != ERROR_NONE) {
        *error = call->read_error;
        return false;
    }
    return FAIL(error, ERROR_UNAVAILABLE, "no answer from %s: %s; %s",
                endpoint_name(call->transfer->endpoint),
                call->curl_message[0] ? call->curl_message : cause,
                spool_reader_left(&call->reader) > 0
                    ? "nothing was stored"
                    : "the data was sent, so all of it or none may have been stored");
}

bool transfer_run(struct transfer *transfer, struct error *error) {
    const struct libcurl *curl = libcurl_load(error);
    if (!curl) {
        return false;
    }
    CURL *handle = curl->easy_init();
    if (!handle) {
        return FAIL(error, ERROR_INTERNAL, "cannot initialise libcurl");
    }
    struct call call = {.transfer = transfer,
                        .reader = spool_reader_at(transfer->body, 0, spool_size(transfer->body))};
    struct curl_slist *headers = make_headers(curl, transfer->endpoint);
    curl->easy_setopt(handle, CURLOPT_HTTPHEADER, headers);
    set_destination(curl, handle, transfer);
    set_callbacks(curl, handle, &call);
    CURLcode code = curl->easy_perform(handle);
    curl->easy_getinfo(handle, CURLINFO_RESPONSE_CODE, &transfer->status);
    /* A refusal may come while the body is still being sent, and break the sending off. */
    bool has_reply = code == CURLE_OK || transfer->status >= 400;
    if (!has_reply) {
        fail_without_reply(&call, curl->easy_strerror(code), error);
    }
    curl->easy_cleanup(handle);
    curl->slist_free_all(headers);
    spool_reader_free(&call.reader);
    return has_reply;
}
