/* Secrets from a file, one a line, so that an old and a new one can overlap. A line that starts
 * with # is a comment. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum { TOKEN_MAX_BYTES = 4096 };

/* A zeroed struct holds none. */
struct tokens {
    struct buffer lines;
};

/* Whether it is short enough, and fit for a header. */
bool token_is_sendable(struct slice token);

/* An empty path gives none; a file without any is an error. No message quotes the file. */
bool tokens_load(struct tokens *tokens, const char *path, struct error *error);
void tokens_free(struct tokens *tokens);

static inline bool tokens_exist(const struct tokens *tokens) {
    return tokens->lines.size > 0;
}

/* The time it takes does not depend on how much of a token is right. */
bool tokens_accept(const struct tokens *tokens, struct slice offered);
