#include "server/cluster/dialer.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "proto/json_text.h"
#include "server/cluster/login.h"
#include "server/common/interrupt.h"

enum {
    PINGS_MISSED = 2,
    /* Later than libnats's own limit, which has the better message where it works. */
    HANDSHAKE_TIMEOUT_MS = NATS_ANSWER_TIMEOUT_MS + 250,
};

struct dialer {
    struct login login;
    natsOptions *options;
    atomic_bool is_cancelled;
};

/* libnats is given only addresses, never URLs with credentials, so its text holds no secret. */
bool check_nats_status(natsStatus status, const char *what, struct error *error) {
    if (status == NATS_OK) {
        return true;
    }
    const char *text = nats_GetLastError(NULL);
    if (!text || !text[0]) {
        text = natsStatus_GetText(status);
    }
    const char *place_end = text[0] == '(' ? strstr(text, "): ") : NULL;
    return FAIL(error, ERROR_UNAVAILABLE, "%s: %s", what,
                place_end ? place_end + strlen("): ") : text);
}

static bool set_tls(struct dialer *dialer, const struct settings *settings, struct error *error) {
    natsOptions *options = dialer->options;
    if (!check_nats_status(natsOptions_SetSecure(options, dialer->login.needs_tls), "TLS", error)) {
        return false;
    }
    if (settings->nats_ca_file[0]) {
        natsStatus status = natsOptions_LoadCATrustedCertificates(options, settings->nats_ca_file);
        if (!check_nats_status(status, "nats-ca-file", error)) {
            return false;
        }
    }
    if (settings->nats_cert_file[0]) {
        natsStatus status = natsOptions_LoadCertificatesChain(options, settings->nats_cert_file,
                                                              settings->nats_key_file);
        return check_nats_status(status, "nats-cert-file or nats-key-file", error);
    }
    return true;
}

static bool set_options(struct dialer *dialer, const struct settings *settings,
                        struct error *error) {
    if (!check_nats_status(natsOptions_Create(&dialer->options), "cannot start libnats", error)) {
        return false;
    }
    natsOptions *options = dialer->options;
    natsOptions_SetName(options, "zgeo");
    /* The library would keep appends while it reconnects, and send them long after we gave up. */
    natsOptions_SetAllowReconnect(options, false);
    natsOptions_SetIgnoreDiscoveredServers(options, true);
    natsOptions_SetFailRequestsOnDisconnect(options, true);
    natsOptions_SetSendAsap(options, true);
    natsOptions_SetTimeout(options, NATS_ANSWER_TIMEOUT_MS);
    natsOptions_SetWriteDeadline(options, NATS_ANSWER_TIMEOUT_MS);
    natsOptions_SetPingInterval(options, NATS_ANSWER_TIMEOUT_MS);
    natsOptions_SetMaxPingsOut(options, PINGS_MISSED);
    if (dialer->login.jwt_file) {
        natsOptions_SetUserCredentialsFromFiles(options, dialer->login.jwt_file, NULL);
    }
    return set_tls(dialer, settings, error);
}

struct dialer *dialer_new(const struct settings *settings, struct error *error) {
    struct dialer *dialer = memory_new(1, sizeof *dialer);
    if (!login_read(&dialer->login, settings, error) || !set_options(dialer, settings, error)) {
        dialer_free(dialer);
        return NULL;
    }
    return dialer;
}

void dialer_free(struct dialer *dialer) {
    if (dialer) {
        natsOptions_Destroy(dialer->options);
        login_free(&dialer->login);
        free(dialer);
    }
}

void dialer_cancel(struct dialer *dialer) {
    atomic_store(&dialer->is_cancelled, true);
}

/* libnats pastes credentials between the quotes of a JSON string just as they are. */
static const char *escaped(struct buffer *out, struct slice text) {
    if (!text.data) {
        return NULL;
    }
    json_text_append_string(out, text);
    out->size--;
    return buffer_text(out) + 1;
}

static void set_server(natsOptions *options, const struct nats_endpoint *server) {
    struct buffer user = {0};
    struct buffer password = {0};
    struct buffer token = {0};
    natsOptions_SetURL(options, server->address);
    natsOptions_SetUserInfo(options, escaped(&user, server->credentials.user),
                            escaped(&password, server->credentials.password));
    natsOptions_SetToken(options, escaped(&token, server->credentials.token));
    buffer_free(&user);
    buffer_free(&password);
    buffer_free(&token);
}

/* libnats makes its socket blocking for the TLS handshake and does not hand the descriptor out, so
 * only a signal can end the wait for a server that has gone silent. */
static natsConnection *connect_to(struct dialer *dialer, const struct nats_endpoint *server,
                                  struct error *error) {
    set_server(dialer->options, server);
    int64_t deadline_us = clock_steady_us() + HANDSHAKE_TIMEOUT_MS * INT64_C(1000);
    timer_t timer;
    if (!interrupt_from(deadline_us, &timer, error)) {
        return NULL;
    }
    natsConnection *connection = NULL;
    natsStatus status = natsConnection_Connect(&connection, dialer->options);
    interrupt_cancel(timer);
    if (status == NATS_SSL_ERROR && clock_steady_us() >= deadline_us) {
        error_set(error, ERROR_UNAVAILABLE, "%s: the TLS handshake timed out", server->address);
        return NULL;
    }
    if (!check_nats_status(status, server->address, error)) {
        return NULL;
    }
    return connection;
}

/* In the order of the settings, so that the same failures always read the same. */
static void join_failures(const struct error *failures, size_t count, struct error *error) {
    struct buffer text = {0};
    for (size_t at = 0; at < count; at++) {
        buffer_printf(&text, "%s%s", at > 0 ? ", nor to " : "", failures[at].message);
    }
    error_set(error, ERROR_UNAVAILABLE, "cannot connect to %s", buffer_text(&text));
    buffer_free(&text);
}

natsConnection *dialer_connect(struct dialer *dialer, struct error *error) {
    struct error failures[LOGIN_MOST_SERVERS];
    size_t count = dialer->login.server_count;
    size_t first = arc4random_uniform((uint32_t)count);
    for (size_t tried = 0; tried < count; tried++) {
        if (atomic_load(&dialer->is_cancelled)) {
            error_set(error, ERROR_UNAVAILABLE, "the server is stopping");
            return NULL;
        }
        size_t at = (first + tried) % count;
        natsConnection *connection = connect_to(dialer, &dialer->login.servers[at], &failures[at]);
        if (connection) {
            return connection;
        }
    }
    join_failures(failures, count, error);
    return NULL;
}
