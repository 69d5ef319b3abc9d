#include "server/api/access.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/memory.h"
#include "server/common/tokens.h"

struct access {
    const struct settings *settings;
    bool checks_host;
    struct buffer read_token_path; /* empty for none */
    struct buffer write_token_path;
    bool has_read_tokens;
    bool has_write_tokens;
    pthread_rwlock_t lock; /* for the tokens */
    struct tokens read_tokens;
    struct tokens write_tokens;
};

static void swap_tokens(struct tokens *a, struct tokens *b) {
    struct tokens first = *a;
    *a = *b;
    *b = first;
}

bool access_reload(struct access *access, struct error *error) {
    struct tokens read = {0};
    struct tokens write = {0};
    bool is_loaded = tokens_load(&read, buffer_text(&access->read_token_path), error);
    if (is_loaded) {
        is_loaded = tokens_load(&write, buffer_text(&access->write_token_path), error);
    }
    if (is_loaded) {
        pthread_rwlock_wrlock(&access->lock);
        swap_tokens(&access->read_tokens, &read);
        swap_tokens(&access->write_tokens, &write);
        pthread_rwlock_unlock(&access->lock);
    }
    tokens_free(&read);
    tokens_free(&write);
    return is_loaded;
}

/* The file of the setting, or else the credential of that name if systemd has passed one. */
static struct buffer find_token_file(const char *setting, const char *credential) {
    const char *credentials = getenv("CREDENTIALS_DIRECTORY");
    struct buffer path = {0};
    if (setting[0] || !credentials) {
        buffer_append_text(&path, setting);
        return path;
    }
    buffer_printf(&path, "%s/%s", credentials, credential);
    if (faccessat(AT_FDCWD, path.data, F_OK, 0) != 0 && errno == ENOENT) {
        path.size = 0;
    }
    return path;
}

struct access *access_new(const struct settings *settings, bool is_local, struct error *error) {
    struct access *access = memory_new(1, sizeof *access);
    access->settings = settings;
    access->checks_host = is_local || settings->allowed_hosts[0];
    access->read_token_path = find_token_file(settings->read_token_file, "zgeo.read-token");
    access->write_token_path = find_token_file(settings->write_token_file, "zgeo.write-token");
    access->has_read_tokens = access->read_token_path.size > 0;
    access->has_write_tokens = access->write_token_path.size > 0;
    pthread_rwlock_init(&access->lock, NULL);
    bool is_safe = is_local || access->has_write_tokens || settings->allows_open_writes;
    if (!is_safe) {
        error_set(error, ERROR_BAD_PARAMETER,
                  "listening beyond loopback needs --write-token-file, or "
                  "--allow-open-writes if everyone who can connect may write");
    }
    if (!is_safe || !access_reload(access, error)) {
        error->code = ERROR_BAD_PARAMETER;
        access_free(access);
        return NULL;
    }
    return access;
}

void access_free(struct access *access) {
    if (access) {
        tokens_free(&access->read_tokens);
        tokens_free(&access->write_tokens);
        buffer_free(&access->read_token_path);
        buffer_free(&access->write_token_path);
        free(access);
    }
}

/* The right that the request's token proves. */
static enum right right_of_token(struct access *access, const struct request *request) {
    struct slice token = request_header(request, HEADER_AUTHORIZATION);
    if (token.size == 0 || !slice_is_caseless(slice_cut(&token, ' '), "Bearer")) {
        return RIGHT_NONE;
    }
    pthread_rwlock_rdlock(&access->lock);
    bool may_write = tokens_accept(&access->write_tokens, slice_trim(token));
    bool may_read = tokens_accept(&access->read_tokens, slice_trim(token));
    pthread_rwlock_unlock(&access->lock);
    return may_write ? RIGHT_WRITE : may_read ? RIGHT_READ : RIGHT_NONE;
}

static bool is_same_name(struct slice a, struct slice b) {
    return a.size == b.size && strncasecmp(slice_text(a), slice_text(b), a.size) == 0;
}

static bool is_listed(const char *list, struct slice name) {
    for (struct slice rest = slice_of(list); rest.size > 0;) {
        struct slice entry = slice_trim(slice_cut(&rest, ','));
        entry.size -= entry.size > 0 && entry.data[entry.size - 1] == '/';
        if (slice_is(entry, "*") || is_same_name(entry, name)) {
            return true;
        }
    }
    return false;
}

static bool is_ip_address(struct slice name) {
    const char *text = slice_text(name);
    size_t at = 0;
    while (at < name.size && (byte_is_digit(text[at]) || text[at] == '.')) {
        at++;
    }
    return at == name.size || text[0] == '[';
}

/* Another site can point a name of its own at this machine (DNS rebinding), but not an address. */
static bool check_host(const struct access *access, struct slice host, struct error *error) {
    struct slice port = host;
    struct slice name = slice_cut(&port, ':');
    if (!access->checks_host || is_ip_address(name) || slice_is_caseless(name, "localhost") ||
        is_listed(access->settings->allowed_hosts, name) ||
        is_listed(access->settings->allowed_hosts, host)) {
        return true;
    }
    return FAIL(error, ERROR_FORBIDDEN,
                "the Host \"%.*s\" is not this daemon's; add it to allowed-hosts, or send a token",
                SLICE_SHOWN(name));
}

static bool is_own_origin(struct slice origin, struct slice host) {
    struct slice scheme = slice_cut(&origin, ':');
    return (slice_is(scheme, "http") || slice_is(scheme, "https")) &&
           slice_starts_with(origin, SLICE("//")) && is_same_name(slice_after(origin, 2), host);
}

/* Adds the CORS headers, and returns whether the origin may use the API. */
static bool check_origin(const struct access *access, const struct request *request,
                         struct reply *reply) {
    const char *origins = access->settings->cors_origins;
    struct slice origin = request_header(request, HEADER_ORIGIN);
    if (origins[0]) {
        reply_add_header(reply, "Vary", SLICE("Origin"));
    }
    if (!request->headers[HEADER_ORIGIN].is_present) {
        return true;
    }
    if (origin.size > 0 && is_listed(origins, origin)) {
        reply_add_header(reply, "Access-Control-Allow-Origin", origin);
        reply_add_header(reply, "Access-Control-Expose-Headers", SLICE("*"));
        return true;
    }
    return is_own_origin(origin, request_host(request));
}

static bool check_token(const struct access *access, const struct request *request,
                        enum right needed, enum right proven, struct error *error) {
    /* With only a read token, the daemon is read-only. */
    bool is_open = !access->has_read_tokens && (needed == RIGHT_READ || !access->has_write_tokens);
    if (is_open || proven >= needed) {
        return true;
    }
    if (proven == RIGHT_READ) {
        return FAIL(error, ERROR_FORBIDDEN, "this needs the write token; yours only reads");
    }
    return FAIL(error, ERROR_UNAUTHORIZED, "%s; send Authorization: Bearer TOKEN with the %s token",
                request->headers[HEADER_AUTHORIZATION].is_present ? "the token is wrong"
                                                                  : "this needs a token",
                needed == RIGHT_READ ? "read" : "write");
}

bool access_check(struct access *access, const struct request *request, enum right right,
                  struct reply *reply, struct error *error) {
    bool is_origin_allowed = check_origin(access, request, reply);
    enum right proven = right_of_token(access, request);
    if (right != RIGHT_NONE && !check_token(access, request, right, proven, error)) {
        return false;
    }
    /* A browser never adds a bearer token by itself, so a request with one is no forgery. */
    if (proven != RIGHT_NONE || (right == RIGHT_NONE && request->method != HTTP_OPTIONS)) {
        return true;
    }
    if (!is_origin_allowed) {
        return FAIL(error, ERROR_FORBIDDEN,
                    "pages from the Origin \"%.*s\" may not use this daemon; see cors-origins",
                    SLICE_SHOWN(request_header(request, HEADER_ORIGIN)));
    }
    if (right == RIGHT_NONE) {
        return true;
    }
    return check_host(access, request_host(request), error);
}
