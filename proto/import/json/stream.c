#include "proto/import/json/stream.h"

#include <inttypes.h>

#include "base/json_view.h"

/* A little more than any valid point inside a wrapper, so that the parser gets to name the limit.
 */
enum { FRAME_MAX_DEPTH = JSON_MAX_DEPTH + 8 };

struct frame_scanner {
    size_t depth;
    bool has_started;
    bool is_in_string;
    bool is_escaped;
    enum json_frame_end end;
};

static void scan_string_byte(struct frame_scanner *scanner, char byte) {
    if (byte_ends_line(byte)) {
        scanner->end = FRAME_BROKEN;
    } else if (byte == '"' && !scanner->is_escaped) {
        scanner->is_in_string = false;
        scanner->end = scanner->depth == 0 ? FRAME_CLOSED : FRAME_OPEN;
    }
    scanner->is_escaped = byte == '\\' && !scanner->is_escaped;
}

static void scan_other_byte(struct frame_scanner *scanner, char byte) {
    if (byte == '"') {
        scanner->is_in_string = true;
    } else if (byte == '{' || byte == '[') {
        scanner->end = ++scanner->depth > FRAME_MAX_DEPTH ? FRAME_BROKEN : FRAME_OPEN;
    } else if ((byte == '}' || byte == ']') && scanner->depth > 0) {
        scanner->end = --scanner->depth == 0 ? FRAME_CLOSED : FRAME_OPEN;
    }
}

static bool ends_bare_value(char byte) {
    return byte_is_space(byte) || byte == ',' || byte == ']' || byte == '}';
}

/* Returns how many bytes belong to the value. It can go on with the text that follows. */
static size_t scan(struct frame_scanner *scanner, struct slice text) {
    size_t at = 0;
    for (; at < text.size && scanner->end == FRAME_OPEN; at++) {
        char byte = text.data[at];
        if (scanner->is_in_string) {
            scan_string_byte(scanner, byte);
        } else if (scanner->depth == 0 && scanner->has_started && ends_bare_value(byte)) {
            scanner->end = FRAME_CLOSED;
            break;
        } else {
            scan_other_byte(scanner, byte);
        }
        scanner->has_started = true;
    }
    return at;
}

struct json_frame json_frame_of(struct slice text) {
    struct frame_scanner scanner = {0};
    size_t size = scan(&scanner, text);
    return (struct json_frame){slice_head(text, size), scanner.end};
}

static bool take_mark(struct slice *rest, char mark) {
    *rest = slice_trim(*rest);
    bool found = rest->size > 0 && rest->data[0] == mark;
    *rest = slice_trim(slice_after(*rest, found));
    return found;
}

bool json_frame_next_member(struct slice *rest, struct slice *key, struct json_frame *value) {
    take_mark(rest, ',');
    if (!slice_starts_with(*rest, SLICE("\""))) {
        return false;
    }
    struct slice quoted = json_frame_of(*rest).text;
    *key = json_view_inside(quoted);
    *rest = slice_after(*rest, quoted.size);
    if (!take_mark(rest, ':')) {
        return false;
    }
    *value = json_frame_of(*rest);
    *rest = slice_after(*rest, value->text.size);
    return true;
}

void json_stream_consume(struct json_stream *stream, size_t size) {
    struct text_position position = stream->position;
    char previous = stream->previous;
    for (size_t at = 0; at < size; at++) {
        char byte = stream->reader.ready.data[at];
        if (byte_ends_line(byte)) {
            position.line += byte == '\r' || previous != '\r';
            position.column = 1;
        } else {
            position.column += (byte & 0xC0) != 0x80; /* characters, as jansson counts */
        }
        previous = byte;
    }
    stream->position = position;
    stream->previous = previous;
    window_consume(&stream->reader, size);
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
    size_t size = 0;
    do {
        if (!window_fill(reader, size < limit / 2 ? 2 * size + 1 : limit + 1, error)) {
            return false;
        }
        size += scan(&scanner, slice_after(slice_head(reader->ready, limit + 1), size));
    } while (scanner.end == FRAME_OPEN && size <= limit && !window_is_last(reader));
    *frame = (struct json_frame){slice_head(reader->ready, size),
                                 size > limit ? FRAME_OPEN : scanner.end};
    return true;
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
