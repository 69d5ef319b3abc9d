/* Bytes that grow. A zeroed struct is an empty buffer; set `size` to 0 to reuse one. */
#pragma once

#include <stdint.h>

#include "base/endian.h"
#include "base/slice.h"

struct buffer {
    char *data;
    size_t size;
    size_t capacity;
};

void buffer_free(struct buffer *buffer);

/* The slow half of buffer_reserve. */
void buffer_grow(struct buffer *buffer, size_t extra);

/* Returns room for `extra` bytes at the end, without counting them in `size`. Slices of the
 * buffer are invalid after this or any append. */
static inline char *buffer_reserve(struct buffer *buffer, size_t extra) {
    if (!buffer->data || buffer->capacity - buffer->size < extra) {
        buffer_grow(buffer, extra);
    }
    return buffer->data + buffer->size;
}

/* Counts what has been written into reserved room, up to `end`. */
static inline void buffer_end_at(struct buffer *buffer, const char *end) {
    buffer->size = (size_t)(end - buffer->data);
}

/* Always inlined, so that a literal needs no call to memcpy. */
__attribute__((always_inline)) static inline void buffer_append(struct buffer *buffer,
                                                                struct slice bytes) {
    slice_copy(buffer_reserve(buffer, bytes.size), bytes);
    buffer->size += bytes.size;
}

static inline void buffer_append_text(struct buffer *buffer, const char *text) {
    buffer_append(buffer, slice_of(text));
}

static inline void buffer_append_byte(struct buffer *buffer, char byte) {
    *buffer_reserve(buffer, 1) = byte;
    buffer->size++;
}

static inline void buffer_append_be32(struct buffer *buffer, uint32_t value) {
    be32_write(buffer_reserve(buffer, 4), value);
    buffer->size += 4;
}

static inline void buffer_append_be64(struct buffer *buffer, uint64_t value) {
    be64_write(buffer_reserve(buffer, 8), value);
    buffer->size += 8;
}

/* The bytes after their size, which must fit its one or four bytes. */
static inline void buffer_append_sized8(struct buffer *buffer, struct slice bytes) {
    buffer_append_byte(buffer, (char)bytes.size);
    buffer_append(buffer, bytes);
}

static inline void buffer_append_sized32(struct buffer *buffer, struct slice bytes) {
    buffer_append_be32(buffer, (uint32_t)bytes.size);
    buffer_append(buffer, bytes);
}

/* Empties the buffer, and frees it if it has grown beyond `kept_capacity`. */
static inline void buffer_clear(struct buffer *buffer, size_t kept_capacity) {
    if (buffer->capacity > kept_capacity) {
        buffer_free(buffer);
    }
    buffer->size = 0;
}

/* Replaces the content. */
static inline void buffer_set(struct buffer *buffer, struct slice bytes) {
    buffer->size = 0;
    buffer_append(buffer, bytes);
}

static inline struct slice buffer_slice(const struct buffer *buffer) {
    return (struct slice){buffer->data, buffer->size};
}

/* The content, followed by a NUL that `size` does not count. */
const char *buffer_text(struct buffer *buffer);

/* Appends `value` in decimal. */
void buffer_append_unsigned(struct buffer *buffer, uint64_t value);

void buffer_printf(struct buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Moves what lies from `offset` on to make room. `bytes` must not lie in the buffer. */
void buffer_insert(struct buffer *buffer, size_t offset, struct slice bytes);

/* Removes the first `size` bytes, which must exist. */
void buffer_drop_front(struct buffer *buffer, size_t size);
