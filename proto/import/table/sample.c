#include "proto/import/table/sample.h"

#include <stdlib.h>

#include "base/memory.h"

enum { SAMPLE_ENOUGH_BYTES = 1024 * 1024, SAMPLE_LEAST_ROWS = 2 };

/* The cells and their text, in one allocation. */
static struct slice *copy_cells(const struct table_row *row) {
    size_t size = row->count * sizeof(struct slice);
    for (size_t at = 0; at < row->count; at++) {
        size += row->cells[at].size;
    }
    struct slice *cells = memory_new(size, 1);
    char *text = (char *)(cells + row->count);
    for (size_t at = 0; at < row->count; at++) {
        cells[at] = (struct slice){text, row->cells[at].size};
        text = mempcpy(text, slice_text(row->cells[at]), cells[at].size);
    }
    return cells;
}

struct table_sample *sample_take(struct utf8_text text, uint64_t line, struct dialect dialect,
                                 struct error *error) {
    struct table_sample *sample = memory_new(1, sizeof *sample);
    sample->dialect = dialect;
    struct row_reader rows;
    row_reader_open(&rows, text, line, dialect);
    struct table_row row;
    bool ok;
    while ((ok = row_reader_next(&rows, &row, error))) {
        bool has_enough =
            sample->count == SAMPLE_MAX_ROWS ||
            (sample->count >= SAMPLE_LEAST_ROWS && row.offset - text.start > SAMPLE_ENOUGH_BYTES);
        if (row.count == 0 || has_enough) {
            sample->rows[sample->count] =
                (struct table_row){.line = row.line, .offset = row.offset};
            break;
        }
        row.cells = copy_cells(&row);
        sample->rows[sample->count++] = row;
    }
    row_reader_close(&rows);
    if (!ok) {
        sample_free(sample);
        return NULL;
    }
    return sample;
}

void sample_free(struct table_sample *sample) {
    for (size_t at = 0; sample && at < sample->count; at++) {
        free((void *)sample->rows[at].cells);
    }
    free(sample);
}

size_t sample_modal_width(const struct table_sample *sample, size_t *row_count) {
    size_t width = 0;
    *row_count = 0;
    for (size_t at = 0; at < sample->count; at++) {
        size_t candidate = sample->rows[at].count;
        size_t alike = 0;
        for (size_t other = at; other < sample->count; other++) {
            alike += sample->rows[other].count == candidate;
        }
        /* Titles and comments are rows of one cell, and may outnumber those of a short table. */
        bool is_commoner = alike > *row_count || (alike == *row_count && candidate > width);
        if (width <= 1 ? candidate > width : candidate > 1 && is_commoner) {
            width = candidate;
            *row_count = alike;
        }
    }
    return width;
}
