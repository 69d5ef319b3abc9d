#include "server/common/tokens.h"

#include <stdio.h>

#include "proto/json_text.h"

enum { FILE_MAX_BYTES = 1024 * 1024 };

static bool read_file(const char *path, struct buffer *text, struct error *error) {
    FILE *file = fopen(path, "re");
    if (!file) {
        return FAIL_ERRNO(error, "cannot read the token file %s", path);
    }
    text->size = fread(buffer_reserve(text, FILE_MAX_BYTES), 1, FILE_MAX_BYTES, file);
    bool is_read = !ferror(file);
    if (!is_read) {
        error_set_from_errno(error, "cannot read the token file %s", path);
    }
    fclose(file);
    if (is_read && text->size == FILE_MAX_BYTES) {
        return FAIL(error, ERROR_BAD_PARAMETER, "the token file %s is too large", path);
    }
    return is_read;
}

bool token_is_sendable(struct slice token) {
    for (size_t at = 0; at < token.size; at++) {
        if (token.data[at] < ' ' || token.data[at] > '~') {
            return false;
        }
    }
    return token.size <= TOKEN_MAX_BYTES;
}

static bool keep_tokens(struct tokens *tokens, const char *path, struct slice text,
                        struct error *error) {
    text = json_text_without_bom(text);
    for (size_t line = 1; text.size > 0; line++) {
        struct slice token = slice_trim(slice_cut(&text, '\n'));
        if (slice_starts_with(token, SLICE("#"))) {
            continue;
        }
        if (!token_is_sendable(token)) {
            return FAIL(error, ERROR_BAD_PARAMETER,
                        "%s, line %zu: a token is up to %d printable ASCII characters", path, line,
                        TOKEN_MAX_BYTES);
        }
        if (token.size > 0) {
            buffer_append(&tokens->lines, token);
            buffer_append_byte(&tokens->lines, '\n');
        }
    }
    if (!tokens_exist(tokens)) {
        return FAIL(error, ERROR_BAD_PARAMETER, "the token file %s holds no token", path);
    }
    return true;
}

bool tokens_load(struct tokens *tokens, const char *path, struct error *error) {
    *tokens = (struct tokens){0};
    if (path[0] == '\0') {
        return true;
    }
    struct buffer text = {0};
    bool is_loaded = read_file(path, &text, error);
    if (is_loaded) {
        is_loaded = keep_tokens(tokens, path, buffer_slice(&text), error);
    }
    buffer_free(&text);
    return is_loaded;
}

void tokens_free(struct tokens *tokens) {
    buffer_free(&tokens->lines);
}

static bool is_same_secret(struct slice secret, struct slice offered) {
    volatile size_t difference = secret.size ^ offered.size;
    for (size_t at = 0; at < offered.size; at++) {
        difference |= (uint8_t)(offered.data[at] ^ slice_text(secret)[at % secret.size]);
    }
    return difference == 0;
}

bool tokens_accept(const struct tokens *tokens, struct slice offered) {
    bool is_accepted = false;
    offered = slice_head(offered, TOKEN_MAX_BYTES + 1);
    for (struct slice rest = buffer_slice(&tokens->lines); rest.size > 0;) {
        struct slice secret = slice_cut(&rest, '\n');
        is_accepted |= secret.size > 0 && is_same_secret(secret, offered);
    }
    return is_accepted;
}
