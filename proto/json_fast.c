/* A recursive descent that copies as it goes. No token's compact form is longer than its source, so
 * room is reserved once and never checked. Each function returns the end of what it read, or NULL
 * to give up. */
#include "proto/json_fast.h"

#include <assert.h>
#include <ctype.h>
#include <utf8proc.h>

#include "base/json_view.h"

/* Within these a number cannot overflow a double, which jansson would refuse. */
enum { INTEGER_MAX_DIGITS = 200, EXPONENT_MAX_DIGITS = 2 };

/* Repeated keys are looked for one by one, so objects that are wider go to jansson's hash table. */
enum { OPEN_KEYS_MAX = 512 };

struct compactor {
    const char *end;
    char *out;
    size_t key_count;
    struct slice keys[OPEN_KEYS_MAX]; /* of the objects that are open, as written to the output */
};

/* A NUL is valid nowhere, so it can stand for the end of the text. */
static inline char byte_at(const struct compactor *compactor, const char *at) {
    return (char)(at < compactor->end ? *at : 0);
}

static inline const char *skip_space(const struct compactor *compactor, const char *at) {
    while (at < compactor->end && *at <= ' ' && byte_is_space(*at)) {
        at++;
    }
    return at;
}

/* The value of a \uXXXX escape, or -1. */
static int32_t code_unit_at(const struct compactor *compactor, const char *at) {
    if (compactor->end - at < 6 || at[0] != '\\' || at[1] != 'u') {
        return -1;
    }
    int32_t unit = 0;
    for (size_t digit = 2; digit < 6; digit++) {
        if (!isxdigit((uint8_t)at[digit])) {
            return -1;
        }
        unit =
            unit * 16 + (byte_is_digit(at[digit]) ? at[digit] - '0' : (at[digit] | ' ') - 'a' + 10);
    }
    return unit;
}

/* Gives up on lone surrogates, and on characters that compact JSON would escape again. */
static const char *copy_code_point(struct compactor *compactor, const char *at) {
    int32_t code = code_unit_at(compactor, at);
    if (code < ' ' || code == '"' || code == '\\' || (code >= 0xDC00 && code < 0xE000)) {
        return NULL;
    }
    if (code >= 0xD800 && code < 0xDC00) {
        at += 6;
        int32_t low = code_unit_at(compactor, at);
        if (low < 0xDC00 || low >= 0xE000) {
            return NULL;
        }
        code = 0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00);
    }
    compactor->out += utf8proc_encode_char(code, (uint8_t *)compactor->out);
    return at + 6;
}

/* Copies one character of a string that is not plain ASCII. */
static const char *copy_character(struct compactor *compactor, const char *at) {
    char next = byte_at(compactor, at + 1);
    ssize_t size = 0;
    if (*at == '\\' && next == 'u') {
        return copy_code_point(compactor, at);
    }
    if (*at == '\\' && next == '/') {
        *compactor->out++ = '/';
        return at + 2;
    }
    if (*at == '\\' && next != '\0' && strchr("\"\\bfnrt", next)) {
        size = 2;
    } else if ((signed char)*at < 0) {
        size = utf8proc_iterate((const uint8_t *)at, compactor->end - at, &(int32_t){0});
    }
    if (size <= 0) {
        return NULL;
    }
    compactor->out = mempcpy(compactor->out, at, (size_t)size);
    return at + size;
}

static inline const char *copy_string(struct compactor *compactor, const char *at) {
    const char *end = compactor->end;
    *compactor->out++ = *at++;
    while (at) {
        char *out = compactor->out;
        while (at < end && *at != '"' && (signed char)*at >= ' ' && *at != '\\') {
            *out++ = *at++;
        }
        if (at == end) {
            return NULL;
        }
        if (*at == '"') {
            *out = '"';
            compactor->out = out + 1;
            return at + 1;
        }
        compactor->out = out;
        at = copy_character(compactor, at);
    }
    return NULL;
}

static inline const char *skip_digits(const struct compactor *compactor, const char *start,
                                      size_t max_digits) {
    const char *at = start;
    while (at < compactor->end && byte_is_digit(*at)) {
        at++;
    }
    return at > start && (size_t)(at - start) <= max_digits ? at : NULL;
}

static inline const char *skip_number(const struct compactor *compactor, const char *at) {
    at += *at == '-';
    at = skip_digits(compactor, at, byte_at(compactor, at) == '0' ? 1 : INTEGER_MAX_DIGITS);
    if (at && byte_at(compactor, at) == '.') {
        at = skip_digits(compactor, at + 1, SIZE_MAX);
    }
    if (at && (byte_at(compactor, at) == 'e' || byte_at(compactor, at) == 'E')) {
        char sign = byte_at(compactor, at + 1);
        at = skip_digits(compactor, at + 1 + (sign == '+' || sign == '-'), EXPONENT_MAX_DIGITS);
    }
    return at;
}

static inline const char *copy_scalar(struct compactor *compactor, const char *start) {
    struct slice rest = slice_between(start, compactor->end);
    const char *end = NULL;
    if (*start == '-' || byte_is_digit(*start)) {
        end = skip_number(compactor, start);
    } else if (slice_starts_with(rest, SLICE("true")) || slice_starts_with(rest, SLICE("null"))) {
        end = start + strlen("true");
    } else if (slice_starts_with(rest, SLICE("false"))) {
        end = start + strlen("false");
    }
    if (end) {
        compactor->out = slice_copy(compactor->out, slice_between(start, end));
    }
    return end;
}

/* Copies a key and its colon. The object's earlier keys start at `first_key`. */
static inline const char *copy_key(struct compactor *compactor, const char *at, size_t first_key) {
    const char *written = compactor->out;
    if (byte_at(compactor, at) != '"' || compactor->key_count == OPEN_KEYS_MAX) {
        return NULL;
    }
    at = copy_string(compactor, at);
    if (!at) {
        return NULL;
    }
    struct slice key = slice_between(written + 1, compactor->out);
    for (size_t index = first_key; index < compactor->key_count; index++) {
        if (key.data[0] == compactor->keys[index].data[0] &&
            slice_equal(key, compactor->keys[index])) {
            return NULL;
        }
    }
    compactor->keys[compactor->key_count++] = key;
    at = skip_space(compactor, at);
    if (byte_at(compactor, at) != ':') {
        return NULL;
    }
    *compactor->out++ = ':';
    return skip_space(compactor, at + 1);
}

static const char *copy_container(struct compactor *compactor, const char *at, unsigned depth);

/* `depth` counts the containers around the value. */
static inline const char *copy_value(struct compactor *compactor, const char *at, unsigned depth) {
    if (!at || at == compactor->end) {
        return NULL;
    }
    if (*at == '"') {
        return copy_string(compactor, at);
    }
    if (*at != '{' && *at != '[') {
        return copy_scalar(compactor, at);
    }
    return depth < JSON_MAX_DEPTH ? copy_container(compactor, at, depth + 1) : NULL;
}

static const char *copy_container(struct compactor *compactor, const char *at, unsigned depth) {
    const char closer = *at == '{' ? '}' : ']';
    const size_t first_key = compactor->key_count;
    *compactor->out++ = *at;
    at = skip_space(compactor, at + 1);
    for (bool has_item = byte_at(compactor, at) != closer; has_item;) {
        if (closer == '}') {
            at = copy_key(compactor, at, first_key);
        }
        at = copy_value(compactor, at, depth);
        if (!at) {
            return NULL;
        }
        at = skip_space(compactor, at);
        has_item = byte_at(compactor, at) == ',';
        if (has_item) {
            *compactor->out++ = ',';
            at = skip_space(compactor, at + 1);
        }
    }
    if (byte_at(compactor, at) != closer) {
        return NULL;
    }
    *compactor->out++ = closer;
    compactor->key_count = first_key;
    return at + 1;
}

size_t json_fast_compact(struct buffer *out, struct slice text) {
    /* A number or a literal at the end of the text might go on after it. */
    if (text.size == 0 || (text.data[0] != '{' && text.data[0] != '[' && text.data[0] != '"')) {
        return 0;
    }
    struct compactor compactor; /* zeroing its keys would cost more than a small point */
    compactor.end = text.data + text.size;
    compactor.out = buffer_reserve(out, text.size);
    compactor.key_count = 0;
    const char *end = copy_value(&compactor, text.data, 0);
    if (!end) {
        return 0;
    }
    assert(compactor.out - (out->data + out->size) <= end - text.data);
    buffer_end_at(out, compactor.out);
    return (size_t)(end - text.data);
}
