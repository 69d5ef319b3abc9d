/* A row is split inside the read window. If it may run past the window's end, the window doubles
 * and the row is split again from its start, so no state is carried between reads. Plain cells are
 * found eight bytes at a time and are not copied; only quoted cells go through libcsv. */
#include "proto/import/table/rows.h"

#include <assert.h>
#include <endian.h>
#include <inttypes.h>
#include <stdlib.h>

#include "base/memory.h"

enum { PARSER_BLOCK_BYTES = 64 * 1024 };

static void *resize_or_abort(void *bytes, size_t size) {
    return memory_resize(bytes, size, 1);
}

static void start_parser(struct row_reader *rows) {
    csv_init(&rows->parser, CSV_STRICT | CSV_STRICT_FINI);
    csv_set_delim(&rows->parser, (unsigned char)rows->dialect.separator);
    csv_set_blk_size(&rows->parser, PARSER_BLOCK_BYTES);
    csv_set_realloc_func(&rows->parser, resize_or_abort);
}

void row_reader_open(struct row_reader *rows, struct utf8_text text, uint64_t line,
                     struct dialect dialect) {
    *rows = (struct row_reader){.reader = text_reader(text), .dialect = dialect, .line = line};
    start_parser(rows);
}

void row_reader_close(struct row_reader *rows) {
    spool_reader_free(&rows->reader);
    csv_free(&rows->parser);
    buffer_free(&rows->unquoted);
    free(rows->cells);
}

/* Sets the top bit of the first byte of `word` that equals `byte`, and of none before it. */
static inline uint64_t mark_first(uint64_t word, char byte) {
    const uint64_t ones = UINT64_C(0x0101010101010101);
    uint64_t difference = word ^ (ones * (uint8_t)byte);
    return (difference - ones) & ~difference & (ones << 7);
}

/* The offset of the next separator or line end, or the size of the text. */
static inline size_t find_cell_end(struct slice text, size_t at, char separator) {
    for (uint64_t word; text.size - at >= sizeof word; at += sizeof word) {
        memcpy(&word, text.data + at, sizeof word);
        word = le64toh(word);
        uint64_t marks =
            mark_first(word, separator) | mark_first(word, '\n') | mark_first(word, '\r');
        if (marks) {
            return at + (size_t)__builtin_ctzll(marks) / 8;
        }
    }
    while (at < text.size && text.data[at] != separator && !byte_ends_line(text.data[at])) {
        at++;
    }
    return at;
}

static void keep_cell(void *bytes, size_t size, void *context) {
    struct row_reader *rows = context;
    /* Growing would move the row's earlier cells. */
    assert(rows->unquoted.size + size <= rows->unquoted.capacity);
    buffer_append(&rows->unquoted, (struct slice){bytes, size});
    rows->has_cell = true;
}

enum quoting {
    QUOTING_CLOSED,
    QUOTING_LITERAL, /* as in `"Big" Apple`: the quotes are part of the text */
    QUOTING_UNCLOSED,
    QUOTING_CUT, /* by the end of the window */
};

/* Gives libcsv the cell whose quote opens at `start`, a piece at a time so that it stops at the
 * cell's end. Strict mode, since otherwise one stray quote swallows the rows that follow. */
static enum quoting read_quoted(struct row_reader *rows, struct slice text, size_t start,
                                bool is_last, struct slice *cell, size_t *end) {
    size_t kept = rows->unquoted.size;
    bool is_valid = true;
    rows->has_cell = false;
    for (size_t at = start; is_valid && !rows->has_cell; at = *end + 1) {
        *end = find_cell_end(text, at, rows->dialect.separator);
        bool is_cut = *end == text.size;
        size_t size = *end - at + !is_cut;
        is_valid = csv_parse(&rows->parser, text.data + at, size, keep_cell, NULL, rows) == size;
        if (is_valid && is_cut && is_last) {
            is_valid = csv_fini(&rows->parser, keep_cell, NULL, rows) == 0;
        } else if (is_cut) {
            is_valid = false;
        }
    }
    if (is_valid) {
        *cell = slice_after(buffer_slice(&rows->unquoted), kept);
        return QUOTING_CLOSED;
    }
    csv_free(&rows->parser);
    start_parser(rows);
    if (*end == text.size && !is_last) {
        return QUOTING_CUT;
    }
    struct slice read = slice_between(text.data + start + 1, text.data + *end);
    bool is_literal = line_size(read) == read.size && memchr(read.data, '"', read.size);
    return is_literal ? QUOTING_LITERAL : QUOTING_UNCLOSED;
}

struct row_extent {
    size_t size; /* with the line end */
    uint64_t inner_lines;
    bool has_text;
};

/* Replaces *cell, which starts with a quote, and moves *end. False if the window is too short. */
static bool unquote(struct row_reader *rows, struct slice text, bool is_last, struct slice *cell,
                    size_t *end, struct table_row *row, struct row_extent *split) {
    size_t start = (size_t)(cell->data - text.data);
    size_t quoted_end = start;
    /* Room for the whole row, so that earlier cells do not move. */
    if (rows->unquoted.size == 0) {
        buffer_reserve(&rows->unquoted, text.size);
    }
    enum quoting quoting = read_quoted(rows, text, start, is_last, cell, &quoted_end);
    if (quoting == QUOTING_CLOSED) {
        *end = quoted_end;
        split->inner_lines += line_ends_in(*cell, 0);
    } else if (quoting == QUOTING_UNCLOSED) {
        *end = start + line_size(slice_after(text, start));
        *cell = slice_between(text.data + start, text.data + *end);
        row->has_unclosed_quote = true;
    }
    return quoting != QUOTING_CUT;
}

/* False if the row may go on after `text`. Unquoted cells are cut in place: libcsv copies each
 * byte, and measured alone on 3.1M plain rows it takes as long as this whole reader. */
static inline bool split_row(struct row_reader *rows, struct slice text, bool is_last,
                             struct table_row *row, struct row_extent *split) {
    const struct dialect dialect = rows->dialect;
    size_t count = 0;
    size_t end;
    rows->unquoted.size = 0;
    for (size_t at = 0;; at = end + 1) {
        end = find_cell_end(text, at, dialect.separator);
        struct slice cell = slice_trim((struct slice){text.data + at, end - at});
        if (cell.size > 0 && cell.data[0] == '"' && dialect.has_quoting &&
            !unquote(rows, text, is_last, &cell, &end, row, split)) {
            return false;
        }
        if (count == rows->capacity) {
            rows->cells = memory_grow(rows->cells, &rows->capacity, count + 1, sizeof cell);
        }
        /* Spaces that align columns come in runs. */
        if (cell.size > 0 || dialect.separator != ' ' || end > at) {
            rows->cells[count++] = cell;
        }
        split->has_text |= cell.size > 0;
        if (end == text.size || text.data[end] != dialect.separator || count > ROW_MAX_CELLS) {
            break;
        }
    }
    row->count = count;
    bool is_crlf = end + 1 < text.size && text.data[end] == '\r' && text.data[end + 1] == '\n';
    split->size = end + (end < text.size) + is_crlf;
    return end + 1 < text.size || is_last;
}

bool row_reader_next(struct row_reader *rows, struct table_row *row, struct error *error) {
    struct spool_reader *reader = &rows->reader;
    size_t most_bytes = rows->dialect.holds_shapes ? (size_t)SHAPE_TEXT_MAX_BYTES : ROW_MAX_BYTES;
    while (spool_reader_left(reader) > 0) {
        *row = (struct table_row){.line = rows->line, .offset = window_offset(reader)};
        struct row_extent split = {0};
        struct slice text = slice_head(reader->ready, most_bytes);
        bool is_last = text.size == spool_reader_left(reader);
        if (text.size > 0 && split_row(rows, text, is_last, row, &split)) {
            window_consume(reader, split.size);
            rows->line += split.inner_lines + 1;
            row->cells = rows->cells;
            row->spans_lines = split.inner_lines > 0;
            if (row->count > ROW_MAX_CELLS) {
                return FAIL(error, ERROR_TOO_LARGE, "line %" PRIu64 ": more than %d columns",
                            row->line, ROW_MAX_CELLS);
            }
            row->is_blank = !split.has_text;
            if (split.has_text || (rows->gives_blank_rows && row->count > 1)) {
                return true;
            }
        } else if (text.size == most_bytes) {
            return FAIL(error, ERROR_TOO_LARGE,
                        "line %" PRIu64 ": the row is longer than %zu bytes; is a quote left open?",
                        row->line, most_bytes);
        } else if (!window_extend(reader, error)) {
            return false;
        }
    }
    *row = (struct table_row){.line = rows->line, .offset = reader->end};
    return true;
}
