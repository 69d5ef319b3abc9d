/* Which columns of a table hold the id and the coordinates. */
#pragma once

#include "proto/import/position/pair.h"
#include "proto/import/table/rows.h"

#define COLUMN_NONE SIZE_MAX

struct key_columns {
    size_t id;
    size_t axes[2]; /* by axis; the same column twice if it holds both, or a geometry. Patches may
                       have none */
    size_t radius;  /* these two are for shapes */
    size_t long_edges;
    bool is_lon_first; /* in a column that holds both */
    bool is_by_number; /* the options say where, so the names have had no part */
};

enum column_search {
    COLUMNS_NOT_FOUND,
    COLUMNS_AMBIGUOUS,
    COLUMNS_FOUND,
};

/* Finds the coordinates by the options, or else by the names in `header` and the rows below it.
 * Unless they are found, `error` says why. */
enum column_search columns_find_axes(const struct import_job *job, const struct table_row *header,
                                     const struct table_row *below, size_t below_count,
                                     struct key_columns *columns, struct error *error);

/* Sets columns->id, to COLUMN_NONE if the table has no ids. */
bool columns_find_id(const struct import_job *job, const struct table_row *header,
                     struct key_columns *columns, struct error *error);

/* Whether the row has something like coordinates in their columns, in or out of range. */
bool columns_fit_row(const struct key_columns *columns, const struct table_row *row);

/* Whether a cell has a line that would be a row with coordinates, as when two stray quotes enclose
 * the rows between them. */
bool columns_find_swallowed_row(const struct key_columns *columns, const struct table_row *row,
                                char separator);

/* Appends `column 3 "name"`, or only its number if it has no name. */
void columns_describe(struct buffer *out, const struct table_row *header, size_t column);
