/* Looking ahead in a spool. A parser works on `reader->ready` in place, and asks for more when a
 * row runs past its end. */
#pragma once

#include <assert.h>

#include "base/spool.h"
#include "proto/json_text.h"

/* Enough to tell what a file is. */
enum { WINDOW_HEAD_BYTES = 64 * 1024 };

/* Valid UTF-8, from `start` to the end of the spool. */
struct utf8_text {
    const struct spool *spool;
    uint64_t start;
};

static inline struct spool_reader text_reader(struct utf8_text text) {
    return spool_reader_at(text.spool, text.start, spool_size(text.spool));
}

/* Whether nothing follows the bytes that are ready. */
static inline bool window_is_last(const struct spool_reader *reader) {
    return reader->fetched == reader->end;
}

static inline uint64_t window_offset(const struct spool_reader *reader) {
    return reader->fetched - reader->ready.size;
}

/* Makes at least `size` bytes ready, or all that are left. */
static inline bool window_fill(struct spool_reader *reader, size_t size, struct error *error) {
    if (reader->ready.size >= size || window_is_last(reader)) {
        return true;
    }
    uint64_t left = spool_reader_left(reader);
    return spool_reader_fill(reader, left < size ? left : size, error);
}

/* Doubles what is ready, so that parsing a long row again and again stays linear. */
static inline bool window_extend(struct spool_reader *reader, struct error *error) {
    return window_fill(reader, 2 * reader->ready.size + 1, error);
}

static inline void window_consume(struct spool_reader *reader, size_t size) {
    assert(size <= reader->ready.size);
    reader->ready = slice_after(reader->ready, size);
}

static inline bool byte_ends_line(char byte) {
    return byte == '\n' || byte == '\r';
}

/* The size of the first line, without its end. */
static inline size_t line_size(struct slice text) {
    size_t size = 0;
    while (size < text.size && !byte_ends_line(text.data[size])) {
        size++;
    }
    return size;
}

/* Consumes `size` bytes and moves *position past them. *previous is the last byte consumed. */
void window_consume_counting(struct spool_reader *reader, size_t size,
                             struct text_position *position, char *previous);

/* Counts LF, CRLF and CR. `previous` is the byte before `text`. */
static inline uint64_t line_ends_in(struct slice text, char previous) {
    uint64_t count = 0;
    for (size_t at = 0; at < text.size; previous = text.data[at++]) {
        count += text.data[at] == '\r' || (text.data[at] == '\n' && previous != '\r');
    }
    return count;
}
