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

static bool read_urls(struct login *login, const char *list, struct error *error) {
    buffer_append_text(&login->url_text, list);
    buffer_append_byte(&login->url_text, '\0');
    char *rest;
    for (char *url = strtok_r(login->url_text.data, ", ", &rest); url;
         url = strtok_r(NULL, ", ", &rest)) {
        if (login->url_count == LOGIN_MOST_SERVERS) {
            return FAIL(error, ERROR_BAD_PARAMETER, "nats takes at most %d servers",
                        LOGIN_MOST_SERVERS);
        }
        login->urls[login->url_count++] = url;
        login->needs_tls |= slice_starts_with(slice_of(url), SLICE("tls://"));
        if (!is_valid_url(url)) {
            return FAIL(error, ERROR_BAD_PARAMETER,
                        "server %d of nats must look like nats://HOST:PORT or tls://HOST:PORT",
                        login->url_count);
        }
    }
    if (login->url_count == 0) {
        return FAIL(error, ERROR_BAD_PARAMETER, "nats names no server");
    }
    return true;
}

static bool read_secret(struct login *login, const char *path, struct error *error) {
    FILE *file = fopen(path, "re");
    if (!file) {
        return FAIL_ERRNO(error, "cannot read nats-credentials-file %s", path);
    }
    char *text = buffer_reserve(&login->secret_text, SECRET_MAX_BYTES + 1);
    struct slice secret = slice_trim((struct slice){text, fread(text, 1, SECRET_MAX_BYTES, file)});
    fclose(file);
    if (slice_contains(secret, SLICE("BEGIN NATS USER JWT"))) {
        login->jwt_file = path;
        return true;
    }
    if (secret.size == 0 || memchr(secret.data, '\n', secret.size)) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "nats-credentials-file %s must hold one line, USER:PASSWORD or a token, or be "
                    "a NATS .creds file",
                    path);
    }
    text += secret.data - text;
    text[secret.size] = '\0';
    char *colon = strchr(text, ':');
    if (colon) {
        *colon = '\0';
        login->user = text;
        login->password = colon + 1;
    } else {
        login->token = text;
    }
    return true;
}

bool login_read(struct login *login, const struct settings *settings, struct error *error) {
    if (!settings->nats_cert_file[0] != !settings->nats_key_file[0]) {
        return FAIL(error, ERROR_BAD_PARAMETER, "nats-cert-file and nats-key-file go together");
    }
    login->needs_tls = settings->nats_ca_file[0] || settings->nats_cert_file[0];
    if (!read_urls(login, settings->nats, error)) {
        return false;
    }
    if (settings->nats_credentials_file[0]) {
        return read_secret(login, settings->nats_credentials_file, error);
    }
    return true;
}

void login_free(struct login *login) {
    buffer_free(&login->url_text);
    buffer_free(&login->secret_text);
}

void login_append_addresses(const struct login *login, struct buffer *out) {
    for (int at = 0; at < login->url_count; at++) {
        buffer_append_text(out, at > 0 ? "," : "");
        buffer_append(out, address_of(login->urls[at]));
    }
}
