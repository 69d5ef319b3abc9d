#include "server/core/webhooks/post.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/clock.h"
#include "proto/webhook_signature.h"

enum { REPLY_MOST_BYTES = 64 * 1024 };

/* Only the status counts. A short reply is read all the same, which keeps the connection. */
static size_t discard_reply(char *bytes, size_t size, size_t count, void *context) {
    (void)bytes;
    struct post *post = context;
    post->reply_bytes += size * count;
    return post->reply_bytes <= REPLY_MOST_BYTES ? size * count : 0;
}

static struct curl_slist *make_headers(const struct libcurl *curl, struct slice key,
                                       const struct webhook_message *message) {
    int64_t now_s = clock_unix_ms() / 1000;
    struct curl_slist *headers = NULL;
    struct buffer lines = {0};
    buffer_printf(&lines,
                  "Content-Type: application/json\nExpect:\nwebhook-id: %.*s\n"
                  "webhook-timestamp: %" PRId64 "\nwebhook-signature: ",
                  (int)message->id.size, message->id.data, now_s);
    webhook_append_signature(&lines, key, buffer_slice(&message->id), now_s,
                             buffer_slice(&message->body));
    buffer_append_byte(&lines, '\0');
    for (char *rest = lines.data; rest;) {
        headers = curl->slist_append(headers, strsep(&rest, "\n"));
    }
    buffer_free(&lines);
    return headers;
}

/* Empty values keep libcurl from taking a proxy, or an exception to it, from the environment. */
static void set_route(const struct post_client *client, CURL *handle, struct slice url) {
    const struct libcurl *curl = client->curl;
    const struct settings *settings = client->settings;
    struct buffer text = {0};
    buffer_append(&text, url);
    curl->easy_setopt(handle, CURLOPT_URL, buffer_text(&text));
    buffer_free(&text);
    curl->easy_setopt(handle, CURLOPT_PROTOCOLS_STR, "http,https");
    curl->easy_setopt(handle, CURLOPT_PROXY, settings->webhook_proxy);
    curl->easy_setopt(handle, CURLOPT_NOPROXY, "");
    if (settings->webhook_ca_file[0]) {
        curl->easy_setopt(handle, CURLOPT_CAINFO, settings->webhook_ca_file);
        curl->easy_setopt(handle, CURLOPT_CAPATH, NULL);
    }
    curl->easy_setopt(handle, CURLOPT_TIMEOUT_MS, (long)settings->webhook_timeout_ms);
    curl->easy_setopt(handle, CURLOPT_NOSIGNAL, 1L);
    /* Or ending a request waits for its name to resolve, and so do all other webhooks. */
    curl->easy_setopt(handle, CURLOPT_QUICK_EXIT, 1L);
    curl->easy_setopt(handle, CURLOPT_USERAGENT, "zgeo/" ZGEO_VERSION);
}

void post_start(struct post *post, const struct post_client *client, const struct webhook *webhook,
                const struct webhook_message *message, void *owner) {
    const struct libcurl *curl = client->curl;
    *post = (struct post){curl->easy_init(), .headers = make_headers(curl, webhook->key, message)};
    if (!post->handle || !post->headers) {
        abort(); /* out of memory, as in base/memory.h */
    }
    set_route(client, post->handle, webhook->url);
    curl->easy_setopt(post->handle, CURLOPT_HTTPHEADER, post->headers);
    curl->easy_setopt(post->handle, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)message->body.size);
    curl->easy_setopt(post->handle, CURLOPT_POSTFIELDS, message->body.data);
    curl->easy_setopt(post->handle, CURLOPT_WRITEFUNCTION, discard_reply);
    curl->easy_setopt(post->handle, CURLOPT_WRITEDATA, post);
    curl->easy_setopt(post->handle, CURLOPT_ERRORBUFFER, post->curl_message);
    curl->easy_setopt(post->handle, CURLOPT_PRIVATE, owner);
    curl->multi_add_handle(client->multi, post->handle);
}

bool post_was_accepted(const struct post *post, const struct post_client *client, CURLcode code,
                       int64_t *retry_after_s, struct error *error) {
    const struct libcurl *curl = client->curl;
    long status = 0;
    curl_off_t seconds = 0;
    curl->easy_getinfo(post->handle, CURLINFO_RESPONSE_CODE, &status);
    curl->easy_getinfo(post->handle, CURLINFO_RETRY_AFTER, &seconds);
    *retry_after_s = seconds;
    if (status / 100 == 2) {
        return true;
    }
    if (status >= 300) {
        return FAIL(error, ERROR_UNAVAILABLE, "the receiver answered %ld%s", status,
                    status < 400 ? ", and redirects are not followed" : "");
    }
    return FAIL(error, ERROR_UNAVAILABLE, "%s",
                post->curl_message[0] ? post->curl_message : curl->easy_strerror(code));
}

void post_end(struct post *post, const struct post_client *client) {
    if (post->handle) {
        client->curl->multi_remove_handle(client->multi, post->handle);
        client->curl->easy_cleanup(post->handle);
        client->curl->slist_free_all(post->headers);
        post->handle = NULL;
    }
}
