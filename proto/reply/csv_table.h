/* Points or shapes as CSV: a column for each top-level property. No text cell can become a formula.
 */
#pragma once

#include "base/buffer.h"
#include "base/error.h"
#include "index/source.h"
#include "proto/reply/row_layout.h"

/* As many as a spreadsheet takes, less the fixed ones. */
enum { CSV_MAX_PROPERTY_COLUMNS = 16379 };

/* A zeroed struct has only the columns id, lat and lon. */
struct csv_table {
    struct row_layout layout;
    bool has_expiry;
    bool has_radius; /* these two are columns only beside a geometry */
    bool has_long_edges;
    bool is_bare; /* it never has any of those, so properties may bear their names */
    /* For two tables side by side; each may be NULL. The prefix goes before every heading. A
     * property that has a taken name, or starts with the taken prefix, is headed
     * properties.NAME. */
    const char *prefix;
    const char *taken_names[3];
    const char *taken_prefix;
    struct json_t *columns; /* from each escaped key to its place */
    bool borrows_columns;
    size_t leading_count; /* of the columns before the properties */
    size_t column_count;
    struct slice *cells;
    struct buffer text;
};

void csv_table_free(struct csv_table *table);

/* One cell, quoted if need be, and with a mark before what could be a formula. */
void csv_append_text_cell(struct buffer *out, struct slice text);

/* Such as "lat". A property of that name is headed properties.NAME. */
bool csv_table_is_fixed_name(struct slice name);

/* Both add columns, and must come before the header. */
bool csv_table_add_column(struct csv_table *table, struct slice escaped_key, struct error *error);
bool csv_table_add_columns_of(struct csv_table *table, const struct row *row, struct error *error);

void csv_table_append_header(struct csv_table *table, struct buffer *out);

/* In place of a header: borrows, on any thread, the columns of a table that has had its own. */
void csv_table_share_columns(struct csv_table *table, const struct csv_table *headed);

void csv_table_append_empty_row(const struct csv_table *table, struct buffer *out);

/* Fails, and appends nothing, if a value has no column. */
bool csv_table_append_row(struct csv_table *table, struct buffer *out, const struct row *row,
                          struct placement placement, struct error *error);

/* The same with empty cells for lat and lon, in a table that is bare. */
bool csv_table_append_unplaced_row(struct csv_table *table, struct buffer *out,
                                   const struct row *row, struct error *error);
