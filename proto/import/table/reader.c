#include "proto/import/table/reader.h"

#include <inttypes.h>

#include "proto/import/fields.h"
#include "proto/import/position/coordinate.h"
#include "proto/import/shape.h"
#include "proto/import/table/schema.h"
#include "proto/import/table/totals.h"

enum { ROWS_PER_PROGRESS = 8192 };

struct table_reader {
    struct import_job *job;
    struct utf8_text text;
    struct table_layout layout;
    struct schema schema;
    struct totals totals; /* of the current pass */
    struct row_counter total_rows;
    struct row_counter short_rows;
    struct row_counter repeated_headers;
    struct row_counter swallowing_rows;
};

/* Puts the line and column before the cause that is in `error`. */
static enum row_outcome fail_at_cell(const struct table_reader *table, const struct table_row *row,
                                     size_t column, struct error *error) {
    struct buffer where = {0};
    if (column != COLUMN_NONE) {
        buffer_append_text(&where, ", ");
        columns_describe(&where, &table->layout.header, column);
    }
    error_prefix(error, "line %" PRIu64 "%s: ", row->line, buffer_text(&where));
    buffer_free(&where);
    return ROW_BAD;
}

static enum row_outcome check_width(const struct table_reader *table, const struct table_row *row,
                                    struct error *error) {
    size_t width = table->layout.header.count;
    if (row->has_unclosed_quote) {
        error_set(error, ERROR_BAD_BODY, "the quote is never closed in %.*s",
                  SLICE_SHOWN(row->cells[row->count - 1]));
        return fail_at_cell(table, row, row->count - 1, error);
    }
    for (size_t column = width; column < row->count; column++) {
        if (row->cells[column].size > 0) {
            error_set(error, ERROR_BAD_BODY,
                      "\"%.*s\" lies beyond the table's %zu columns; a value that holds the "
                      "separator must be in double quotes",
                      SLICE_SHOWN(row->cells[column]), width);
            return fail_at_cell(table, row, column, error);
        }
    }
    return ROW_POINT;
}

/* Empty unless the row is of a shape, and has something else than a pair of coordinates. */
static inline struct slice geometry_of(const struct table_reader *table,
                                       const struct table_row *row) {
    const struct key_columns *columns = &table->layout.columns;
    if (!table->job->options->holds_shapes || columns->axes[AXIS_LAT] != columns->axes[AXIS_LON]) {
        return (struct slice){0};
    }
    struct slice cell = row_cell(row, columns->axes[AXIS_LAT]);
    bool is_geometry =
        shape_text_is_likely(cell) || !(value_is_missing(cell) || pair_is_likely(cell));
    return is_geometry ? cell : (struct slice){0};
}

static enum row_outcome complete_shape(const struct table_reader *table,
                                       const struct table_row *row, struct record_patch *values,
                                       struct error *error) {
    const struct key_columns *columns = &table->layout.columns;
    struct shape_source source = {false, geometry_of(table, row), row_cell(row, columns->radius),
                                  row_cell(row, columns->long_edges)};
    enum row_outcome outcome = shape_complete_row(table->job, &source, row->line, values, error);
    struct slice id = row_cell(row, columns->id);
    if (outcome == ROW_BAD && id.size > 0) {
        error_prefix(error, "shape \"%.*s\": ", SLICE_SHOWN(id));
    }
    return outcome == ROW_BAD ? fail_at_cell(table, row, COLUMN_NONE, error) : outcome;
}

/* A geometry is left for complete_shape, so that only one pass parses it. */
static inline enum row_outcome read_position(const struct table_reader *table,
                                             const struct table_row *row,
                                             struct coordinate_pair *position,
                                             struct error *error) {
    const struct key_columns *columns = &table->layout.columns;
    struct slice lat = row_cell(row, columns->axes[AXIS_LAT]);
    struct slice lon = row_cell(row, columns->axes[AXIS_LON]);
    enum axis failed = AXIS_LAT;
    if (columns->axes[AXIS_LAT] == columns->axes[AXIS_LON]) {
        enum row_outcome outcome =
            geometry_of(table, row).size > 0
                ? ROW_POINT
                : pair_read(table->job, lat, columns->is_lon_first, position, error);
        if (outcome == ROW_BAD) {
            return fail_at_cell(table, row, columns->axes[failed], error);
        }
        return outcome;
    }
    if (coordinates_read(table->job, lat, lon, &position->point, &failed, error)) {
        return ROW_POINT;
    }
    if (value_is_missing(lat) && value_is_missing(lon)) {
        return ROW_NO_COORDINATES;
    }
    return fail_at_cell(table, row, columns->axes[failed], error);
}

/* Everything but the properties, so both passes agree on which rows count. */
static inline enum row_outcome read_point(const struct table_reader *table,
                                          const struct table_row *row,
                                          struct coordinate_pair *position,
                                          struct import_row *result, struct error *error) {
    const struct table_layout *layout = &table->layout;
    struct slice *id = &result->id;
    bool is_full_width = row->count == layout->header.count && !row->has_unclosed_quote;
    enum row_outcome outcome = ROW_POINT;
    if (!is_full_width) {
        outcome = check_width(table, row, error);
    }
    if (outcome == ROW_POINT) {
        outcome = read_position(table, row, position, error);
    }
    if (outcome == ROW_BAD && !is_full_width && line_is_comment(row->cells[0]) &&
        !columns_fit_row(&layout->columns, row)) {
        return ROW_NO_COORDINATES;
    }
    *id = row_cell(row, layout->columns.id);
    if (slice_equal(*id, SLICE("\\N"))) {
        id->size = 0;
    }
    result->values.sets_lat = result->values.sets_lon = outcome == ROW_POINT;
    if (outcome != ROW_POINT && !(outcome == ROW_NO_COORDINATES && table->job->yields_patches)) {
        return outcome;
    }
    bool is_valid =
        id->size > 0 ? field_check_id(*id, error) : job_check_missing_id(table->job, error);
    if (!is_valid) {
        return fail_at_cell(table, row, layout->columns.id, error);
    }
    return ROW_POINT;
}

/* As where several files were joined into one. */
static bool repeats_header(const struct table_reader *table, const struct table_row *row) {
    const struct table_row *header = &table->layout.header;
    for (size_t column = 0; column < row->count; column++) {
        if (!slice_equal(row->cells[column], row_cell(header, column))) {
            return false;
        }
    }
    return row->count == header->count;
}

/* A centre without a position still shows its other cells, which so have a say in the types. Those
 * of a bad row or a comment may be in the wrong columns. */
static bool keeps_properties(const struct table_reader *table, const struct table_row *row,
                             enum row_outcome outcome) {
    return table->job->options->holds_centres && outcome != ROW_BAD &&
           !line_is_comment(row->cells[0]);
}

static inline void add_to_totals(struct table_reader *table, const struct table_row *row,
                                 struct point point) {
    const struct key_columns *columns = &table->layout.columns;
    bool has_two_columns = columns->axes[AXIS_LAT] != columns->axes[AXIS_LON];
    if (table->job->crs.epsg_code != 0 && has_two_columns) {
        totals_add_as_written(&table->totals, columns, row);
    } else {
        totals_add(&table->totals, point);
    }
}

static bool observe_row(struct table_reader *table, const struct table_row *row,
                        struct error *error) {
    if (totals_match(&table->totals, &table->layout.columns, row)) {
        return true;
    }
    struct coordinate_pair position = {0};
    struct import_row result;
    enum row_outcome outcome = read_point(table, row, &position, &result, error);
    if (table->job->options->holds_shapes && repeats_header(table, row)) {
        return true;
    }
    if (outcome == ROW_POINT) {
        add_to_totals(table, row, position.point);
    }
    if (outcome == ROW_POINT || keeps_properties(table, row, outcome)) {
        schema_observe(&table->schema, table->job, &table->layout, row);
    }
    bool is_fatal =
        outcome == ROW_BAD && !table->job->options->skips_bad_rows && !repeats_header(table, row);
    if (is_fatal) {
        return job_skip_row(table->job, outcome, NULL, row->line, error);
    }
    return true;
}

static bool skip_row(struct table_reader *table, const struct table_row *row,
                     enum row_outcome outcome, struct error *error) {
    struct import_row known = {.id = row_cell(row, table->layout.columns.id)};
    struct error ignored;
    if (slice_equal(known.id, SLICE("\\N")) || !field_check_id(known.id, &ignored)) {
        known.id.size = 0;
    }
    if (keeps_properties(table, row, outcome) &&
        !schema_read(&table->schema, table->job, row, &(struct coordinate_pair){0}, &known.values,
                     &ignored)) {
        known.values.properties.size = 0;
    }
    return job_skip_row(table->job, outcome, &known, row->line, error);
}

static inline enum row_outcome read_whole_row(struct table_reader *table,
                                              const struct table_row *row,
                                              struct import_row *result, struct error *error) {
    struct coordinate_pair position = {0};
    enum row_outcome outcome = read_point(table, row, &position, result, error);
    if (outcome != ROW_POINT) {
        return outcome;
    }
    add_to_totals(table, row, position.point);
    result->values.point = position.point;
    bool has_properties = table->schema.count > 0 || position.has_altitude;
    if (has_properties &&
        !schema_read(&table->schema, table->job, row, &position, &result->values, error)) {
        return fail_at_cell(table, row, COLUMN_NONE, error);
    }
    return table->job->options->holds_shapes ? complete_shape(table, row, &result->values, error)
                                             : ROW_POINT;
}

static bool emit_row(struct table_reader *table, const struct table_row *row, struct error *error) {
    if (totals_match(&table->totals, &table->layout.columns, row)) {
        row_counter_add(&table->total_rows, row->line);
        return job_keep_place(table->job, NULL, row->line, error);
    }
    struct import_row result = {0};
    enum row_outcome outcome = read_whole_row(table, row, &result, error);
    if (outcome == ROW_BAD && repeats_header(table, row)) {
        row_counter_add(&table->repeated_headers, row->line);
        return job_keep_place(table->job, NULL, row->line, error);
    }
    if (row->spans_lines &&
        columns_find_swallowed_row(&table->layout.columns, row, table->layout.dialect.separator)) {
        row_counter_add(&table->swallowing_rows, row->line);
    }
    if (outcome != ROW_POINT) {
        return skip_row(table, row, outcome, error);
    }
    if (row_cell(&table->layout.header, row->count).size > 0) {
        row_counter_add(&table->short_rows, row->line);
    }
    return job_accept(table->job, &result, row->line, error);
}

/* A row of only separators is a centre without a position, even right below the header. */
static void open_rows(const struct table_reader *table, struct row_reader *rows) {
    const struct table_layout *layout = &table->layout;
    if (!table->job->options->holds_centres) {
        row_reader_open(rows, layout->data, layout->data_line, layout->dialect);
    } else if (layout->header.line > 0) {
        row_reader_open(rows, (struct utf8_text){table->text.spool, layout->header.offset},
                        layout->header.line, layout->dialect);
    } else {
        row_reader_open(rows, table->text, 1, layout->dialect);
    }
    rows->gives_blank_rows = table->job->options->holds_centres;
}

static inline bool visit_rows(struct table_reader *table,
                              bool (*visit)(struct table_reader *, const struct table_row *,
                                            struct error *),
                              struct error *error) {
    table->totals = (struct totals){0};
    struct row_reader rows;
    open_rows(table, &rows);
    struct table_row row;
    bool ok = row_reader_next(&rows, &row, error);
    for (uint64_t count = 1; ok && row.count > 0; count++) {
        if (count % ROWS_PER_PROGRESS == 0) {
            job_progress(table->job, &rows.reader);
        }
        bool is_data = row.offset >= table->layout.data.start || row.is_blank;
        ok = (!is_data || visit(table, &row, error)) && row_reader_next(&rows, &row, error);
    }
    row_reader_close(&rows);
    return ok;
}

static bool read_rows(struct table_reader *table, struct error *error) {
    struct import_job *job = table->job;
    if (table->schema.count > 0) {
        job_begin_stage(job, 0.3);
        if (!visit_rows(table, observe_row, error)) {
            return false;
        }
        schema_decide(&table->schema, job, &table->layout);
    }
    job_begin_stage(job, 1);
    if (!visit_rows(table, emit_row, error)) {
        return false;
    }
    job_warn_of_rows(job, table->total_rows, "row", "of totals left out");
    job_warn_of_rows(job, table->repeated_headers, "row", "left out for repeating the header");
    job_warn_of_rows(job, table->swallowing_rows, "row",
                     "with a cell that seems to hold whole rows, which were not read as points; is "
                     "there a stray quote?");
    job_warn_of_rows(job, table->short_rows, "row",
                     "with fewer cells than the header, read as if the last ones were empty");
    return true;
}

static bool find_line_end(struct utf8_text text, bool *is_found, struct error *error) {
    struct spool_reader reader = text_reader(text);
    bool ok = true;
    *is_found = false;
    while (ok && !*is_found && spool_reader_left(&reader) > 0) {
        ok = window_fill(&reader, 1, error);
        *is_found = line_size(reader.ready) < reader.ready.size;
        window_consume(&reader, reader.ready.size);
    }
    spool_reader_free(&reader);
    return ok;
}

bool table_read_points(struct import_job *job, struct utf8_text text, enum import_format format,
                       struct error *error) {
    struct table_reader table = {.job = job, .text = text};
    if (job->options->holds_centres && !find_line_end(text, &job->has_seen_list, error)) {
        return false;
    }
    bool ok = layout_find(job, text, format, &table.layout, error);
    if (!ok && job->options->holds_centres && !job->has_seen_list) {
        struct error cause = *error;
        error_set(error, cause.code, "%s. The input is one line; " LOST_LINE_ENDS_HINT,
                  cause.message);
    }
    if (ok) {
        schema_open(&table.schema, job, &table.layout);
        ok = read_rows(&table, error);
        schema_free(&table.schema);
    }
    layout_free(&table.layout);
    return ok;
}
