/* Cuts a stream of JSON text into values without parsing them, by counting brackets and quotes.
 * Whether a value is valid is for json_text_compact to say. */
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
};

/* The value that `text` starts with. */
struct json_frame json_frame_of(struct slice text);

/* Takes the next member from text that follows a '{' or a member. The key comes without its
 * quotes. False at the end of the object or of the text. */
bool json_frame_next_member(struct slice *rest, struct slice *key, struct json_frame *value);

struct json_stream {
    struct spool_reader reader;
    struct text_position position;
    char previous;
};

enum { JSON_STREAM_END = -1 };

/* Passes over white space, and sets *next to the byte that follows or to JSON_STREAM_END. */
bool json_stream_peek(struct json_stream *stream, int *next, struct error *error);

/* Frames the next value, without consuming it. It is FRAME_OPEN if the input ends first, or if it
 * is longer than `limit`; the text is then longer too. */
bool json_stream_frame(struct json_stream *stream, size_t limit, struct json_frame *frame,
                       struct error *error);

/* `size` bytes must be ready. */
void json_stream_consume(struct json_stream *stream, size_t size);

/* Consumes a value of any length. */
bool json_stream_skip_value(struct json_stream *stream, struct error *error);

/* Consumes the rest of the line, and its end. */
bool json_stream_skip_line(struct json_stream *stream, struct error *error);
