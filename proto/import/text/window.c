#include "proto/import/text/window.h"

/* How many bytes at the start, in whole words, are ASCII and no control characters. */
static size_t printable_size(struct slice text) {
    size_t size = 0;
    for (uint64_t word; text.size - size >= sizeof word; size += sizeof word) {
        memcpy(&word, text.data + size, sizeof word);
        if ((word | (word - UINT64_C(0x2020202020202020))) & UINT64_C(0x8080808080808080)) {
            break;
        }
    }
    return size;
}

void window_consume_counting(struct spool_reader *reader, size_t size,
                             struct text_position *position, char *previous) {
    const char *text = slice_text(reader->ready);
    size_t at = printable_size((struct slice){text, size});
    struct text_position moved = {position->line, position->column + at};
    char last = (char)(at > 0 ? text[at - 1] : *previous);
    for (; at < size; at++) {
        if (byte_ends_line(text[at])) {
            moved.line += text[at] == '\r' || last != '\r';
            moved.column = 1;
        } else {
            moved.column += (text[at] & 0xC0) != 0x80; /* characters, as jansson counts */
        }
        last = text[at];
    }
    *position = moved;
    *previous = last;
    window_consume(reader, size);
}
