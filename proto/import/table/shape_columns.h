/* Which columns of a table of shapes hold the geometry, and what goes with it. */
#pragma once

#include "proto/import/table/columns.h"

/* By the content of the rows below the header. It sets both of columns->axes to the column, and
 * `error` only if the choice is ambiguous. */
enum column_search shape_columns_find_geometry(const struct import_job *job,
                                               const struct table_row *header,
                                               const struct table_row *below, size_t below_count,
                                               struct key_columns *columns, struct error *error);

/* Sets columns->radius and columns->long_edges, each to COLUMN_NONE if there is none. */
void shape_columns_find_others(const struct import_job *job, const struct table_row *header,
                               struct key_columns *columns);
