#include "server/core/webhooks/destination.h"

#include <ctype.h>
#include <unistd.h>

#include "base/buffer.h"
#include "proto/number.h"
#include "server/common/libcurl.h"

/* One entry of webhook-hosts. */
struct allowed_host {
    struct slice host; /* for *.DOMAIN, from the dot on */
    bool is_suffix;
    struct slice port; /* empty for any */
};

static bool consists_of(struct slice text, const char *others) {
    for (size_t at = 0; at < text.size; at++) {
        if (!isalnum((uint8_t)text.data[at]) && !strchr(others, text.data[at])) {
            return false;
        }
    }
    return text.size > 0;
}

static bool parse_entry(struct slice entry, struct allowed_host *allowed) {
    struct slice rest = entry;
    bool is_ipv6 = slice_starts_with(entry, SLICE("["));
    struct slice host = slice_cut(&rest, is_ipv6 ? ']' : ':');
    uint64_t port = 0;
    if (is_ipv6 && (host.size == entry.size || slice_cut(&rest, ':').size > 0)) {
        return false;
    }
    allowed->is_suffix = slice_starts_with(host, SLICE("*.")) && host.size > strlen("*.");
    allowed->host = slice_after(slice_head(entry, host.size + is_ipv6), allowed->is_suffix);
    allowed->port = rest;
    return consists_of(allowed->host, is_ipv6 ? "[]:." : ".-_") &&
           (rest.size == 0 || (number_parse_unsigned(rest, &port) && port <= UINT16_MAX));
}

static bool covers(const struct allowed_host *allowed, const char *host, const char *port) {
    size_t size = strlen(host);
    if (allowed->is_suffix && size > allowed->host.size) {
        host += size - allowed->host.size;
    }
    return slice_is_caseless(allowed->host, host) &&
           (allowed->port.size == 0 || slice_is(allowed->port, port));
}

static bool check_host(const struct settings *settings, const char *host, const char *port,
                       struct error *error) {
    struct allowed_host allowed;
    for (struct slice rest = slice_of(settings->webhook_hosts); rest.size > 0;) {
        if (parse_entry(slice_trim(slice_cut(&rest, ',')), &allowed) &&
            covers(&allowed, host, port)) {
            return true;
        }
    }
    return FAIL(error, ERROR_FORBIDDEN,
                "webhooks may not go to %.255s:%s; add that to the daemon's setting webhook-hosts",
                host, port);
}

static bool check_parts(const struct libcurl *curl, CURLU *url, const struct settings *settings,
                        struct error *error) {
    char *scheme = NULL;
    char *user = NULL;
    char *host = NULL;
    char *port = NULL;
    bool is_allowed = false;
    curl->url_get(url, CURLUPART_SCHEME, &scheme, 0);
    curl->url_get(url, CURLUPART_USER, &user, 0);
    curl->url_get(url, CURLUPART_HOST, &host, 0);
    curl->url_get(url, CURLUPART_PORT, &port, CURLU_DEFAULT_PORT);
    if (!scheme || !host || !port ||
        (strcmp(scheme, "http") != 0 && strcmp(scheme, "https") != 0)) {
        error_set(error, ERROR_BAD_PARAMETER, "webhook.url must start with http:// or https://");
    } else if (user) {
        error_set(error, ERROR_BAD_PARAMETER,
                  "webhook.url must hold no user or password, since readers can see it; have the "
                  "receiver check the signature");
    } else {
        is_allowed = check_host(settings, host, port, error);
    }
    curl->free(scheme);
    curl->free(user);
    curl->free(host);
    curl->free(port);
    return is_allowed;
}

bool destination_check(const struct settings *settings, struct slice url, struct error *error) {
    if (settings->allows_open_writes && !settings->write_token_file[0]) {
        return FAIL(error, ERROR_FORBIDDEN,
                    "webhooks need a write token, and this daemon lets everyone write "
                    "(allow-open-writes); give it a write-token-file");
    }
    const struct libcurl *curl = libcurl_load(error);
    if (!curl) {
        return false;
    }
    struct buffer text = {0};
    CURLU *parsed = curl->url();
    buffer_append(&text, url);
    CURLUcode code = strlen(buffer_text(&text)) == url.size
                         ? curl->url_set(parsed, CURLUPART_URL, text.data, 0)
                         : CURLUE_MALFORMED_INPUT;
    bool is_allowed = false;
    if (code == CURLUE_OK) {
        is_allowed = check_parts(curl, parsed, settings, error);
    } else {
        error_set(error, ERROR_BAD_PARAMETER,
                  "webhook.url must be a URL that starts with http:// or https:// (%s)",
                  curl->url_strerror(code));
    }
    curl->url_cleanup(parsed);
    buffer_free(&text);
    return is_allowed;
}

bool destination_check_settings(const struct settings *settings, struct error *error) {
    struct allowed_host allowed;
    for (struct slice rest = slice_of(settings->webhook_hosts); rest.size > 0;) {
        struct slice entry = slice_trim(slice_cut(&rest, ','));
        if (entry.size > 0 && !parse_entry(entry, &allowed)) {
            return FAIL(error, ERROR_BAD_PARAMETER,
                        "webhook-hosts takes HOST, HOST:PORT, *.DOMAIN or [IPv6], with commas "
                        "between them, got \"%.*s\"",
                        SLICE_SHOWN(entry));
        }
    }
    if (settings->webhook_ca_file[0] && access(settings->webhook_ca_file, R_OK) != 0) {
        return FAIL_ERRNO(error, "cannot read the webhook-ca-file %s", settings->webhook_ca_file);
    }
    return true;
}
