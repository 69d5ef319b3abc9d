/* Where the NATS servers are and how to authenticate with them, read from the settings. */
#pragma once

#include "base/buffer.h"
#include "server/common/settings.h"

enum { LOGIN_MOST_SERVERS = 32 };

struct login {
    const char *urls[LOGIN_MOST_SERVERS];
    int url_count;
    bool needs_tls;
    const char *user; /* with `password`; each of these is NULL unless it is in use */
    const char *password;
    const char *token;
    const char *jwt_file;

    struct buffer url_text;
    struct buffer secret_text;
};

/* `login` is zeroed, and must be freed whatever the outcome. No message quotes a URL or the
 * content of a file, since both may hold passwords. */
bool login_read(struct login *login, const struct settings *settings, struct error *error);
void login_free(struct login *login);

/* Appends the servers' addresses, without schemes and credentials. */
void login_append_addresses(const struct login *login, struct buffer *out);
