#include "server/cli/endpoint.h"

#include <arpa/inet.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/common/libcurl.h"
#include "server/common/tokens.h"
#include "server/daemon.h"

#define UNIX_PREFIX SLICE("unix:")

static bool is_loopback(const char *host) {
    struct in_addr address;
    if (inet_pton(AF_INET, host, &address) == 1) {
        return ntohl(address.s_addr) >> 24 == IN_LOOPBACKNET;
    }
    return strcasecmp(host, "localhost") == 0 || strcmp(host, "[::1]") == 0;
}

static bool parse_url(struct endpoint *endpoint, struct error *error) {
    const struct libcurl *curl = libcurl_load(error);
    if (!curl) {
        return false;
    }
    CURLU *parsed = curl->url();
    char *host = NULL;
    CURLUcode code = curl->url_set(parsed, CURLUPART_URL, buffer_text(&endpoint->url), 0);
    if (code == CURLUE_OK) {
        code = curl->url_get(parsed, CURLUPART_HOST, &host, 0);
    }
    endpoint->is_local = host && is_loopback(host);
    curl->free(host);
    curl->url_cleanup(parsed);
    if (code != CURLUE_OK) {
        return FAIL(error, ERROR_BAD_PARAMETER, "--url is no URL: %s", curl->url_strerror(code));
    }
    return true;
}

static struct slice without_suffix(struct slice text, const char *suffix) {
    size_t size = strlen(suffix);
    bool is_there = text.size > size && slice_is(slice_after(text, text.size - size), suffix);
    return slice_head(text, text.size - (is_there ? size : 0));
}

static bool is_route(struct slice url) {
    return slice_contains(url, SLICE("/v1/")) &&
           without_suffix(without_suffix(url, "/points"), "/shapes").size < url.size;
}

static bool set_address(struct endpoint *endpoint, const char *address, struct error *error) {
    struct slice text = slice_of(address);
    if (slice_starts_with(text, UNIX_PREFIX) && text.size > UNIX_PREFIX.size) {
        buffer_append(&endpoint->socket_path, slice_after(text, UNIX_PREFIX.size));
        text = SLICE("localhost");
    } else if (strpbrk(address, "@?#")) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "--url takes no user, password or parameters; a token goes in --token-file or "
                    "ZGEO_TOKEN");
    } else if (is_route(text)) {
        return FAIL(error, ERROR_BAD_PARAMETER, "--url names the daemon, so it ends before /v1");
    }
    if (!slice_contains(text, SLICE("://"))) {
        buffer_append_text(&endpoint->url, "http://");
    } else if (strncasecmp(address, "http://", 7) != 0 &&
               strncasecmp(address, "https://", 8) != 0) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "--url must be HOST:PORT, an http or https URL, or unix:PATH");
    }
    buffer_append(&endpoint->url, without_suffix(without_suffix(text, "/"), "/v1"));
    return parse_url(endpoint, error);
}

static bool read_token(struct endpoint *endpoint, const char *path, struct error *error) {
    struct tokens tokens;
    bool is_loaded = tokens_load(&tokens, path, error);
    struct slice lines = buffer_slice(&tokens.lines);
    buffer_append(&endpoint->token, slice_cut(&lines, '\n'));
    tokens_free(&tokens);
    return is_loaded;
}

static bool find_token(struct endpoint *endpoint, const struct import_options *options,
                       const char *fallback_path, struct error *error) {
    struct slice variable = slice_trim(slice_of(getenv("ZGEO_TOKEN")));
    if (options->token_file.size > 0) {
        return read_token(endpoint, options->token_file.data, error);
    }
    if (variable.size == 0) {
        return read_token(endpoint, fallback_path, error);
    }
    if (!token_is_sendable(variable)) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "ZGEO_TOKEN: a token is up to %d printable ASCII characters", TOKEN_MAX_BYTES);
    }
    buffer_append(&endpoint->token, variable);
    return true;
}

bool endpoint_from_url(struct endpoint *endpoint, const struct invocation *invocation,
                       struct error *error) {
    return set_address(endpoint, invocation->import.url.data, error) &&
           find_token(endpoint, &invocation->import, "", error);
}

static struct buffer address_path(const struct settings *settings) {
    struct buffer path = {0};
    buffer_printf(&path, "%s/" DAEMON_ADDRESS_FILE, settings->data);
    return path;
}

/* Empty if there is none. A daemon that listens on every address is reached on loopback. */
static struct buffer read_address(const struct settings *settings) {
    struct buffer address = address_path(settings);
    char line[PATH_MAX];
    FILE *file = fopen(address.data, "re");
    bool is_known = file && fgets(line, sizeof line, file) && strchr(line, ':');
    struct slice text = slice_trim(slice_of(is_known ? line : ""));
    address.size = 0;
    if (slice_starts_with(text, SLICE("0.0.0.0:")) || slice_starts_with(text, SLICE("[::]:"))) {
        buffer_append_text(&address, line[0] == '[' ? "[::1]" : "127.0.0.1");
        text = slice_trim(slice_of(strrchr(line, ':')));
    }
    buffer_append(&address, text);
    if (file) {
        fclose(file);
    }
    return address;
}

bool endpoint_is_announced(const struct settings *settings) {
    struct buffer address = read_address(settings);
    bool is_announced = address.size > 0;
    buffer_free(&address);
    return is_announced;
}

bool endpoint_from_directory(struct endpoint *endpoint, const struct invocation *invocation,
                             struct error *error) {
    const struct settings *settings = &invocation->settings;
    struct buffer address = read_address(settings);
    bool ok = set_address(endpoint, buffer_text(&address), error) &&
              find_token(endpoint, &invocation->import, settings->write_token_file, error);
    endpoint->is_local = true;
    buffer_free(&address);
    return ok;
}

void endpoint_withdraw(const struct settings *settings) {
    struct buffer path = address_path(settings);
    unlink(path.data);
    buffer_free(&path);
}

const char *endpoint_name(struct endpoint *endpoint) {
    return buffer_text(endpoint->socket_path.size > 0 ? &endpoint->socket_path : &endpoint->url);
}

void endpoint_free(struct endpoint *endpoint) {
    buffer_free(&endpoint->url);
    buffer_free(&endpoint->socket_path);
    buffer_free(&endpoint->token);
}
