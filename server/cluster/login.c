#include "server/cluster/login.h"

enum { SECRET_MAX_BYTES = 16 * 1024 };

static struct slice address_of(const char *url) {
    const char *at_sign = strrchr(url, '@');
    const char *scheme_end = strstr(url, "://");
    return slice_of(at_sign ? at_sign + 1 : scheme_end ? scheme_end + strlen("://") : url);
}

/* This also catches the front half of a URL whose password holds a comma, which would otherwise be
 * shown as an address. */
static bool is_valid_url(const char *url) {
    struct slice address = address_of(url);
    const char *bracket = strrchr(address.data, ']');
    const char *port = strchr(bracket ? bracket : address.data, ':');
    bool has_known_scheme = !strstr(url, "://") ||
                            slice_starts_with(slice_of(url), SLICE("nats://")) ||
                            slice_starts_with(slice_of(url), SLICE("tls://"));
    return has_known_scheme && address.size > 0 && port != address.data &&
           (!port || (port[1] && port[1 + strspn(port + 1, "0123456789")] == '\0'));
}

/* From USER:PASSWORD, or a token. */
static struct nats_credentials parse_credentials(struct slice text) {
    if (text.size == 0) {
        return (struct nats_credentials){0};
    }
    if (!slice_contains(text, SLICE(":"))) {
        return (struct nats_credentials){.token = text};
    }
    struct slice user = slice_cut(&text, ':');
    return (struct nats_credentials){.user = user, .password = text};
}

static bool is_anonymous(const struct nats_credentials *credentials) {
    return !credentials->user.data && !credentials->token.data;
}

static struct nats_endpoint parse_url(const char *url) {
    const char *scheme_end = strstr(url, "://");
    const char *start = scheme_end ? scheme_end + strlen("://") : url;
    const char *at_sign = strrchr(start, '@');
    return (struct nats_endpoint){
        address_of(url).data, parse_credentials(slice_between(start, at_sign ? at_sign : start))};
}

static bool read_urls(struct login *login, const char *list, struct error *error) {
    buffer_append_text(&login->url_text, list);
    buffer_append_byte(&login->url_text, '\0');
    char *rest;
    for (char *url = strtok_r(login->url_text.data, ", ", &rest); url;
         url = strtok_r(NULL, ", ", &rest)) {
        if (login->server_count == LOGIN_MOST_SERVERS) {
            return FAIL(error, ERROR_BAD_PARAMETER, "nats takes at most %d servers",
                        LOGIN_MOST_SERVERS);
        }
        if (!is_valid_url(url)) {
            return FAIL(error, ERROR_BAD_PARAMETER,
                        "server %zu of nats must look like nats://HOST:PORT or tls://HOST:PORT; "
                        "a password with a comma or a space belongs in nats-credentials-file",
                        login->server_count + 1);
        }
        login->servers[login->server_count++] = parse_url(url);
        login->needs_tls |= slice_starts_with(slice_of(url), SLICE("tls://"));
    }
    if (login->server_count == 0) {
        return FAIL(error, ERROR_BAD_PARAMETER, "nats names no server");
    }
    return true;
}

static bool read_secret(struct login *login, const char *path, struct nats_credentials *credentials,
                        struct error *error) {
    FILE *file = fopen(path, "re");
    if (!file) {
        return FAIL_ERRNO(error, "cannot read nats-credentials-file %s", path);
    }
    char *text = buffer_reserve(&login->secret_text, SECRET_MAX_BYTES + 1);
    size_t size = fread(text, 1, SECRET_MAX_BYTES + 1, file);
    fclose(file);
    struct slice secret = slice_trim((struct slice){text, size});
    if (slice_contains(secret, SLICE("BEGIN NATS USER JWT"))) {
        login->jwt_file = path;
        return true;
    }
    if (secret.size == 0 || size > SECRET_MAX_BYTES || slice_contains(secret, SLICE("\n"))) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "nats-credentials-file %s must hold one line of at most %d bytes, "
                    "USER:PASSWORD or a token, or be a NATS .creds file",
                    path, SECRET_MAX_BYTES);
    }
    *credentials = parse_credentials(secret);
    return true;
}

static void fill_in_credentials(struct login *login, struct nats_credentials fallback) {
    for (size_t at = 0; at < login->server_count && is_anonymous(&fallback); at++) {
        fallback = login->servers[at].credentials;
    }
    for (size_t at = 0; at < login->server_count; at++) {
        if (is_anonymous(&login->servers[at].credentials)) {
            login->servers[at].credentials = fallback;
        }
    }
}

bool login_read(struct login *login, const struct settings *settings, struct error *error) {
    if (!settings->nats_cert_file[0] != !settings->nats_key_file[0]) {
        return FAIL(error, ERROR_BAD_PARAMETER, "nats-cert-file and nats-key-file go together");
    }
    login->needs_tls = settings->nats_ca_file[0] || settings->nats_cert_file[0];
    if (!read_urls(login, settings->nats, error)) {
        return false;
    }
    const char *path = settings->nats_credentials_file;
    struct nats_credentials from_file = {0};
    if (path[0] && !read_secret(login, path, &from_file, error)) {
        return false;
    }
    fill_in_credentials(login, from_file);
    return true;
}

void login_free(struct login *login) {
    buffer_free(&login->url_text);
    buffer_free(&login->secret_text);
}
