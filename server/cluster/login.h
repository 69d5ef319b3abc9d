/* Where the NATS servers are and how to authenticate with them, read from the settings. */
#pragma once

#include "base/buffer.h"
#include "server/common/settings.h"

enum { LOGIN_MOST_SERVERS = 32 };

/* A user with a password, or a token. What is not in use has NULL for its data. */
struct nats_credentials {
    struct slice user;
    struct slice password;
    struct slice token;
};

struct nats_endpoint {
    const char *address; /* HOST or HOST:PORT */
    /* Those in its URL, or else in the file, or else in the first URL that has any. */
    struct nats_credentials credentials;
};

struct login {
    struct nats_endpoint servers[LOGIN_MOST_SERVERS];
    size_t server_count;
    bool needs_tls;
    const char *jwt_file; /* NULL unless it is in use */

    struct buffer url_text;
    struct buffer secret_text;
};

/* `login` is zeroed, and must be freed whatever the outcome. No message quotes a URL or the
 * content of a file, since both may hold passwords. */
bool login_read(struct login *login, const struct settings *settings, struct error *error);
void login_free(struct login *login);
