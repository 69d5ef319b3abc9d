/* Splits delimited text into rows of cells. Any line end will do, and quoted cells may hold them.
 */
#pragma once

#include <csv.h>

#include "index/record.h"
#include "proto/import/text/window.h"

enum { ROW_MAX_BYTES = 16 * 1024 * 1024, ROW_MAX_CELLS = 16384 };

struct dialect {
    char separator;
    bool has_quoting;
    bool holds_shapes; /* whose rows may have up to SHAPE_TEXT_MAX_BYTES */
};

/* Valid until the next row is read. */
struct table_row {
    const struct slice *cells; /* without the spaces around them, unless those were in quotes */
    size_t count;              /* 0 at the end of the input */
    uint64_t line;
    uint64_t offset; /* in the spool */
    bool spans_lines;
    bool is_blank;           /* it has only separators */
    bool has_unclosed_quote; /* in the last cell, which then is the rest of the line */
};

/* A cell that the row is too short to have is empty. */
static inline struct slice row_cell(const struct table_row *row, size_t column) {
    return column < row->count ? row->cells[column] : (struct slice){0};
}

struct row_reader {
    struct spool_reader reader;
    struct dialect dialect;
    bool gives_blank_rows; /* may be set after row_reader_open */
    uint64_t line;
    struct slice *cells;
    size_t capacity;
    struct csv_parser parser;
    struct buffer unquoted;
    bool has_cell; /* the parser has just finished one */
};

/* `line` is the number of the first line of `text`. */
void row_reader_open(struct row_reader *rows, struct utf8_text text, uint64_t line,
                     struct dialect dialect);
void row_reader_close(struct row_reader *rows);

/* Reads the next row that has a cell with something in it, or is blank if those are wanted. An
 * empty line is never a row. */
bool row_reader_next(struct row_reader *rows, struct table_row *row, struct error *error);
