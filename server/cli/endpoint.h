/* Where a daemon is, and the token for it. No message quotes a token, or a URL that may hold one.
 */
#pragma once

#include "base/buffer.h"
#include "server/cli/command.h"

struct endpoint {
    struct buffer url;         /* what /v1 is appended to */
    struct buffer socket_path; /* empty unless it is reached by a Unix socket */
    struct buffer token;       /* empty for none */
    bool is_local;             /* so no proxy can reach it */
};

/* The daemon that --url names. A fault in that is ERROR_BAD_PARAMETER. */
bool endpoint_from_url(struct endpoint *endpoint, const struct invocation *invocation,
                       struct error *error);

/* Whether a daemon has left its address in the data directory. Only one that is running holds the
 * directory, too. */
bool endpoint_is_announced(const struct settings *settings);

/* That daemon. Its write-token-file gives the token if nothing else does. */
bool endpoint_from_directory(struct endpoint *endpoint, const struct invocation *invocation,
                             struct error *error);

/* For whoever has taken the directory. The address of a daemon that was killed may since be that of
 * another, which must not get the imports that find the directory held. */
void endpoint_withdraw(const struct settings *settings);

/* For messages. */
const char *endpoint_name(struct endpoint *endpoint);

void endpoint_free(struct endpoint *endpoint);
