#include "proto/import/json/stream.h"

#include <inttypes.h>

#include "proto/import/json/point.h"
#include "proto/json_fast.h"

/* More than any valid point inside a wrapper, so that the parser gets to name the limit. */
enum { FRAME_MAX_DEPTH = 2 * JSON_MAX_DEPTH };

struct frame_scanner {
    size_t depth;
    bool is_bare; /* a number or a word, which no bracket or quote closes */
    bool is_in_string;
    bool is_escaped;
    enum json_frame_end end;
};

/* Returns how many bytes belong to the value. It can go on with the text that follows. */
static size_t scan(struct frame_scanner *scanner, struct slice text) {
    size_t at = 0;
    for (; at < text.size && scanner->end == FRAME_OPEN; at++) {
        char byte = text.data[at];
        if (scanner->is_bare &&
            (byte_is_space(byte) || byte == ',' || byte == ']' || byte == '}')) {
            scanner->end = FRAME_CLOSED;
            break;
        }
        if (scanner->is_in_string) {
            scanner->is_in_string = byte != '"' || scanner->is_escaped;
            scanner->is_escaped = byte == '\\' && !scanner->is_escaped;
        } else if (!scanner->is_bare) {
            scanner->is_in_string = byte == '"';
            scanner->is_bare = scanner->depth == 0 && byte != '"' && byte != '{' && byte != '[';
            scanner->depth += byte == '{' || byte == '[';
            scanner->depth -= (byte == '}' || byte == ']') && !scanner->is_bare;
        }
        if (scanner->is_in_string ? byte_ends_line(byte) : scanner->depth > FRAME_MAX_DEPTH) {
            scanner->end = FRAME_BROKEN;
        } else if (scanner->depth == 0 && !scanner->is_in_string && !scanner->is_bare) {
            scanner->end = FRAME_CLOSED;
        }
    }
    return at;
}

bool json_stream_peek(struct json_stream *stream, int *next, struct error *error) {
    while (window_fill(&stream->reader, 1, error)) {
        struct slice ready = stream->reader.ready;
        if (ready.size == 0 || !byte_is_space(ready.data[0])) {
            *next = ready.size > 0 ? (unsigned char)ready.data[0] : JSON_STREAM_END;
            return true;
        }
        json_stream_consume(stream, 1);
    }
    return false;
}

bool json_stream_frame(struct json_stream *stream, size_t limit, struct json_frame *frame,
                       struct error *error) {
    struct spool_reader *reader = &stream->reader;
    struct frame_scanner scanner = {0};
    stream->compact.size = 0;
    size_t size = json_fast_compact(&stream->compact, slice_head(reader->ready, limit));
    if (size > 0) {
        *frame = (struct json_frame){slice_head(reader->ready, size), FRAME_CLOSED, true};
        return true;
    }
    do {
        if (!window_fill(reader, size < limit / 2 ? 2 * size + 1 : limit + 1, error)) {
            return false;
        }
        size += scan(&scanner, slice_after(slice_head(reader->ready, limit + 1), size));
    } while (scanner.end == FRAME_OPEN && size <= limit && !window_is_last(reader));
    *frame = (struct json_frame){slice_head(reader->ready, size),
                                 size > limit ? FRAME_OPEN : scanner.end, false};
    json_text_minify(&stream->compact, frame->text);
    return true;
}

bool json_stream_check(struct json_stream *stream, struct json_frame frame, struct error *error) {
    if (frame.is_valid) {
        return true;
    }
    stream->compact.size = 0;
    if (frame.text.size > JSON_POINT_MAX_BYTES &&
        !json_text_check_counts(frame.text, "the shape", error)) {
        error_prefix(error, "line %" PRIu64 ": ", stream->position.line);
        return false;
    }
    return json_text_compact(&stream->compact, frame.text, stream->position, error);
}

bool json_stream_skip_value(struct json_stream *stream, struct error *error) {
    struct frame_scanner scanner = {0};
    struct text_position start = stream->position;
    while (scanner.end == FRAME_OPEN && spool_reader_left(&stream->reader) > 0) {
        if (!window_fill(&stream->reader, 1, error)) {
            return false;
        }
        json_stream_consume(stream, scan(&scanner, stream->reader.ready));
    }
    if (scanner.end != FRAME_CLOSED) {
        return FAIL(error, ERROR_BAD_BODY,
                    "line %" PRIu64 ", column %" PRIu64
                    ": invalid JSON: this value is never closed",
                    start.line, start.column);
    }
    return true;
}

bool json_stream_skip_line(struct json_stream *stream, struct error *error) {
    while (window_fill(&stream->reader, 1, error)) {
        size_t size = line_size(stream->reader.ready);
        bool has_end = size < stream->reader.ready.size;
        json_stream_consume(stream, size + has_end);
        if (has_end || size == 0) {
            return true;
        }
    }
    return false;
}
