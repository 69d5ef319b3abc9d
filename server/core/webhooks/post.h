/* The HTTP request that carries a webhook's message, by libcurl. */
#pragma once

#include "server/common/libcurl.h"
#include "server/common/settings.h"
#include "server/core/webhooks/message.h"

struct post_client {
    const struct libcurl *curl;
    CURLM *multi;
    const struct settings *settings;
};

/* A zeroed struct is idle. */
struct post {
    CURL *handle;
    struct curl_slist *headers;
    size_t reply_bytes;
    char curl_message[CURL_ERROR_SIZE];
};

/* Signs the message, which must last until post_end. `owner` becomes CURLINFO_PRIVATE. */
void post_start(struct post *post, const struct post_client *client, const struct webhook *webhook,
                const struct webhook_message *message, void *owner);

/* Whether a request that has finished with `code` was accepted. If not, *retry_after_s is what the
 * receiver asks for, or 0. */
bool post_was_accepted(const struct post *post, const struct post_client *client, CURLcode code,
                       int64_t *retry_after_s, struct error *error);

/* It breaks off one that is under way. */
void post_end(struct post *post, const struct post_client *client);
