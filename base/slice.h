/* A view of bytes that someone else owns. Not NUL-terminated; `data` may be NULL when empty. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>
#include <strings.h>

struct slice {
    const char *data;
    size_t size;
};

struct entry {
    struct slice key;
    struct slice value;
};

/* A string literal as a slice. */
#define SLICE(literal) ((struct slice){"" literal, sizeof(literal) - 1})

/* The two arguments of "%.*s", cut to a length that suits a message. */
#define SLICE_SHOWN(slice) (int)((slice).size < 80 ? (slice).size : 80), slice_text(slice)

static inline const char *slice_text(struct slice slice) {
    if (!slice.data && slice.size > 0) {
        __builtin_unreachable(); /* for the static analyser */
    }
    return slice.data ? slice.data : "";
}

static inline struct slice slice_of(const char *text) {
    return (struct slice){text, text ? strlen(text) : 0};
}

static inline struct slice slice_between(const char *start, const char *end) {
    return (struct slice){start, (size_t)(end - start)};
}

/* The first `size` bytes, or all if there are fewer. */
static inline struct slice slice_head(struct slice slice, size_t size) {
    return (struct slice){slice.data, size < slice.size ? size : slice.size};
}

/* What follows the first `size` bytes, which must exist. */
static inline struct slice slice_after(struct slice slice, size_t size) {
    return (struct slice){slice_text(slice) + size, slice.size - size};
}

/* Copies the bytes to `target`, and returns their end there. Keys and ids are mostly 8 to 16 bytes,
 * for which two moves are several times faster than a call. */
static inline char *slice_copy(char *target, struct slice slice) {
    if (slice.size >= 8 && slice.size <= 16) {
        memcpy(target, slice.data, 8);
        memcpy(target + slice.size - 8, slice.data + slice.size - 8, 8);
    } else if (slice.size > 0) {
        memcpy(target, slice.data, slice.size);
    }
    return target + slice.size;
}

static inline bool slice_starts_with(struct slice slice, struct slice prefix) {
    return prefix.size == 0 ||
           (slice.size >= prefix.size && memcmp(slice.data, prefix.data, prefix.size) == 0);
}

static inline bool slice_equal(struct slice a, struct slice b) {
    return a.size == b.size && slice_starts_with(a, b);
}

static inline bool slice_is(struct slice slice, const char *text) {
    return slice_equal(slice, slice_of(text));
}

/* Ignores the case of ASCII letters. */
static inline bool slice_is_caseless(struct slice slice, const char *text) {
    return slice.size == strlen(text) && strncasecmp(slice_text(slice), text, slice.size) == 0;
}

/* Bytewise, a prefix first: the order of LMDB's keys. */
static inline int slice_compare(struct slice a, struct slice b) {
    int order = memcmp(slice_text(a), slice_text(b), a.size < b.size ? a.size : b.size);
    return order ? order : (a.size > b.size) - (a.size < b.size);
}

static inline bool slice_contains(struct slice slice, struct slice part) {
    return memmem(slice_text(slice), slice.size, slice_text(part), part.size) != NULL;
}

/* Returns what precedes the first `separator`, or everything, and leaves the rest in *rest. */
static inline struct slice slice_cut(struct slice *rest, char separator) {
    struct slice whole = *rest;
    const char *found = memchr(slice_text(whole), separator, whole.size);
    size_t size = found ? (size_t)(found - whole.data) : whole.size;
    *rest = slice_after(whole, found ? size + 1 : size);
    return slice_head(whole, size);
}

static inline bool byte_is_space(char byte) {
    return byte == ' ' || byte == '\t' || byte == '\n' || byte == '\r';
}

static inline bool byte_is_digit(char byte) {
    return byte >= '0' && byte <= '9';
}

/* Returns the digits that *rest starts with, and leaves what follows them in *rest. */
static inline struct slice slice_take_digits(struct slice *rest) {
    size_t size = 0;
    while (size < rest->size && byte_is_digit(rest->data[size])) {
        size++;
    }
    struct slice digits = slice_head(*rest, size);
    *rest = slice_after(*rest, size);
    return digits;
}

/* Without ASCII white space at either end. */
static inline struct slice slice_trim(struct slice slice) {
    while (slice.size > 0 && byte_is_space(slice.data[0])) {
        slice = slice_after(slice, 1);
    }
    while (slice.size > 0 && byte_is_space(slice.data[slice.size - 1])) {
        slice.size--;
    }
    return slice;
}
