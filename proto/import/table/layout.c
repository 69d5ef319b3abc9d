/* Dialect sniffing. The first rows are split with each candidate separator, and the header search
 * runs on each result. The separator wins under which the most rows have coordinates in the columns
 * found. Counting separators, the usual way, fails on `a;52,5;13,4`, which has as many commas as
 * semicolons; so an even row width only breaks ties (header_search_is_better). */
#include "proto/import/table/layout.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/memory.h"
#include "proto/import/position/names.h"
#include "proto/import/table/geonames.h"
#include "proto/import/table/header.h"
#include "proto/import/table/shape_columns.h"
#include "proto/number.h"

/* Of two that fit equally well the earlier wins: a comma is the likeliest to be part of a value. */
static const char SEPARATORS[] = "\t;|,";

void layout_free(struct table_layout *layout) {
    sample_free(layout->sample);
    free(layout->empty_names);
}

/* Excel takes the separator from a first line such as sep=; */
static void read_separator_line(struct slice head, struct table_layout *layout) {
    struct slice line = slice_head(head, line_size(head));
    bool is_quoted = slice_starts_with(line, SLICE("\""));
    struct slice hint = slice_after(line, is_quoted);
    if (hint.size > 4 && slice_is_caseless(slice_head(hint, 4), "sep=") &&
        (signed char)hint.data[4] > 0 && hint.data[4] != '"') {
        layout->data.start += line.size; /* its line end reads as an empty row */
        if (!layout->dialect.separator) {
            layout->dialect.separator = hint.data[4];
        }
    }
}

static bool read_first_line(enum import_format format, struct table_layout *layout,
                            struct error *error) {
    struct spool_reader reader = text_reader(layout->data);
    bool ok = window_fill(&reader, WINDOW_HEAD_BYTES, error);
    bool may_be_geonames = !layout->dialect.separator || layout->dialect.separator == '\t';
    layout->is_geonames =
        format == IMPORT_FORMAT_GEONAMES || (may_be_geonames && geonames_is_dump(reader.ready));
    read_separator_line(reader.ready, layout);
    spool_reader_free(&reader);
    return ok;
}

/* Keeps the sample and the search if they beat those of the separators before. */
static bool try_separator(struct import_job *job, char separator, struct table_layout *layout,
                          struct header_search *best, struct error *error) {
    struct table_sample *sample = sample_take(
        layout->data, 1, (struct dialect){separator, true, job->options->holds_shapes}, error);
    if (!sample) {
        return false;
    }
    if (sample->count == 0) {
        sample_free(sample);
        return FAIL(error, ERROR_BAD_BODY, "the input is empty: it holds only separators");
    }
    struct header_search search;
    header_search(job, sample, &search);
    if (!layout->sample || header_search_is_better(&search, best)) {
        sample_free(layout->sample);
        layout->sample = sample;
        *best = search;
    } else {
        sample_free(sample);
    }
    return true;
}

/* A wrong separator may break a limit, as commas do in a long polygon. That is the message only if
 * no other separator works. */
static bool choose_separator(struct import_job *job, struct table_layout *layout,
                             struct header_search *best, struct error *error) {
    char given[] = {layout->dialect.separator, '\0'};
    bool were_all_read = true;
    for (const char *separator = given[0] ? given : SEPARATORS; *separator; separator++) {
        if (!try_separator(job, *separator, layout, best, error)) {
            were_all_read = false;
        }
    }
    if (were_all_read && best->result != COLUMNS_FOUND) {
        *error = best->error;
    }
    return layout->sample && best->result == COLUMNS_FOUND;
}

static void warn_of_rows_above(struct import_job *job, const struct table_sample *sample,
                               const struct header_search *search) {
    if (job->options->has_no_header) {
        job_warn_of_rows(job, (struct row_counter){search->first_data, sample->rows[0].line},
                         "comment", "left out");
        return;
    }
    job_warn_of_rows(job, (struct row_counter){search->header, sample->rows[0].line}, "row",
                     "above the header left out");
    size_t below = search->header + 1;
    job_warn_of_rows(job,
                     (struct row_counter){search->first_data - below, sample->rows[below].line},
                     "row", "of units left out");
}

/* "[2.29, 48.86]" may have been copied from GeoJSON, which puts the longitude first. */
static void warn_of_ambiguous_order(struct import_job *job, const struct table_layout *layout,
                                    const struct table_row *first_row) {
    size_t column = layout->columns.axes[AXIS_LAT];
    if (column == layout->columns.axes[AXIS_LON] &&
        slice_starts_with(row_cell(first_row, column), SLICE("[")) &&
        name_as_pair(layout->header.cells[column]) <= PAIR_NAME_UNORDERED) {
        job_warn(job, "column %zu was read as [lat, lon]; if it is [lon, lat], name it lon_lat",
                 column + 1);
    }
}

static bool find_delimited(struct import_job *job, struct table_layout *layout,
                           struct error *error) {
    struct header_search search = {0};
    if (!choose_separator(job, layout, &search, error)) {
        return false;
    }
    const struct table_sample *sample = layout->sample;
    layout->dialect = sample->dialect;
    layout->columns = search.columns;
    layout->header = sample->rows[search.header];
    layout->data.start = sample->rows[search.first_data].offset;
    layout->data_line = sample->rows[search.first_data].line;
    if (job->options->has_no_header) {
        layout->empty_names = memory_new(search.width, sizeof *layout->empty_names);
        layout->header = (struct table_row){.cells = layout->empty_names, .count = search.width};
    }
    warn_of_rows_above(job, sample, &search);
    warn_of_ambiguous_order(job, layout, &sample->rows[search.first_data]);
    if (layout->header.has_unclosed_quote) {
        return FAIL(error, ERROR_BAD_BODY,
                    "line %" PRIu64 ": a quote in the header is never closed", layout->header.line);
    }
    return true;
}

static bool find_geonames(struct import_job *job, struct table_layout *layout,
                          struct error *error) {
    layout->dialect = GEONAMES_DIALECT;
    layout->header = geonames_header();
    job_note(job, "read as a GeoNames dump, without its column of alternate names");
    return columns_find_axes(job, &layout->header, NULL, 0, &layout->columns, error) ==
           COLUMNS_FOUND;
}

static void note_columns(struct import_job *job, const struct table_layout *layout) {
    const struct key_columns *columns = &layout->columns;
    bool is_pair = columns->axes[AXIS_LAT] == columns->axes[AXIS_LON];
    struct buffer note = {0};
    if (columns->axes[AXIS_LAT] == COLUMN_NONE) {
        buffer_append_text(&note, "no positions");
    } else {
        buffer_append_text(&note, !is_pair                     ? "lat from "
                                  : job->options->holds_shapes ? "geometry from "
                                                               : "lat and lon from ");
        columns_describe(&note, &layout->header, columns->axes[AXIS_LAT]);
    }
    if (!is_pair) {
        buffer_append_text(&note, ", lon from ");
        columns_describe(&note, &layout->header, columns->axes[AXIS_LON]);
    }
    if (columns->radius != COLUMN_NONE) {
        buffer_append_text(&note, ", radius from ");
        columns_describe(&note, &layout->header, columns->radius);
    }
    if (columns->id == COLUMN_NONE) {
        job->has_noted_ids = true;
        buffer_printf(&note, ", ids generated (%s takes them from a column)",
                      JOB_OPTION(job, "id", "COLUMN"));
    } else {
        buffer_append_text(&note, ", id from ");
        columns_describe(&note, &layout->header, columns->id);
    }
    job_note(job, "%s", buffer_text(&note));
    buffer_free(&note);
}

bool layout_find(struct import_job *job, struct utf8_text text, enum import_format format,
                 struct table_layout *layout, struct error *error) {
    *layout = (struct table_layout){
        .dialect.separator = job->options->separator, .data = text, .data_line = 1};
    if (format == IMPORT_FORMAT_TSV && !layout->dialect.separator) {
        layout->dialect.separator = '\t';
    }
    if (!read_first_line(format, layout, error)) {
        return false;
    }
    bool has_axes = layout->is_geonames ? find_geonames(job, layout, error)
                                        : find_delimited(job, layout, error);
    if (!has_axes || !columns_find_id(job, &layout->header, &layout->columns, error)) {
        return false;
    }
    shape_columns_find_others(job, &layout->header, &layout->columns);
    note_columns(job, layout);
    return true;
}
