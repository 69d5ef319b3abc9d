/* Cuts a stream of JSON text into values by counting brackets and quotes, so that a damaged
 * value can be reported and skipped. */
#pragma once

#include "proto/import/text/window.h"
#include "proto/json_text.h"

enum json_frame_end {
    FRAME_OPEN, /* the value goes on after the text */
    FRAME_CLOSED,
    FRAME_BROKEN, /* a line ends in a string, or brackets nest without end */
};

struct json_frame {
    struct slice text;
    enum json_frame_end end;
    bool is_valid; /* known to be; if not, json_stream_check must say */
};

struct json_stream {
    struct spool_reader reader;
    struct text_position position;
    char previous;
    struct buffer compact; /* the last frame without its white space, whether valid or not */
};

enum { JSON_STREAM_END = -1 };

/* Passes over white space, and sets *next to the byte that follows or to JSON_STREAM_END. */
bool json_stream_peek(struct json_stream *stream, int *next, struct error *error);

/* Frames the next value, without consuming it. It is FRAME_OPEN if the input ends first, or if it
 * is longer than `limit` bytes; the text is then longer too. */
bool json_stream_frame(struct json_stream *stream, size_t limit, struct json_frame *frame,
                       struct error *error);

/* Fails unless the frame is valid JSON, which `compact` then holds. */
bool json_stream_check(struct json_stream *stream, struct json_frame frame, struct error *error);

/* `size` bytes must be ready. */
static inline void json_stream_consume(struct json_stream *stream, size_t size) {
    window_consume_counting(&stream->reader, size, &stream->position, &stream->previous);
}

/* Consumes a value of any length. */
bool json_stream_skip_value(struct json_stream *stream, struct error *error);

/* Consumes the rest of the line, and its end. */
bool json_stream_skip_line(struct json_stream *stream, struct error *error);
