/* The first rows of a table, kept in memory to find its layout from. */
#pragma once

#include "proto/import/table/rows.h"

/* So the header must be among this many rows. */
enum { SAMPLE_MAX_ROWS = 200 };

struct table_sample {
    struct dialect dialect;
    struct table_row
        rows[SAMPLE_MAX_ROWS + 1]; /* the one after the last has only its line and offset */
    size_t count;
};

/* Free the result with sample_free. NULL on failure. */
struct table_sample *sample_take(struct utf8_text text, uint64_t line, struct dialect dialect,
                                 struct error *error);
void sample_free(struct table_sample *sample);

/* The commonest number of cells in a row, and how many rows have it. */
size_t sample_modal_width(const struct table_sample *sample, size_t *row_count);
