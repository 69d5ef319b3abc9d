/* Header detection. Row 1 is not always the header: reports put titles and comments above it. So
 * each row of the sample is tried as the header, from the top, until one looks like data. The last
 * that names coordinate columns wins. A row that looks like data is never taken for the header,
 * since its point would be lost without a word. */
#include "proto/import/table/header.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "proto/import/format.h"
#include "proto/import/position/names.h"

/* Whether a row is as wide as the table and has numbers enough to be a point, not a title. */
static bool looks_like_data(const struct table_row *row, size_t width) {
    size_t numbers = 0;
    size_t filled = 0;
    for (size_t at = 0; at < row->count; at++) {
        double value;
        numbers += number_parse(row->cells[at], &value);
        filled += row->cells[at].size > 0;
    }
    return row->count == width && numbers >= 2 && 2 * filled > width &&
           !line_is_comment(row->cells[0]);
}

static enum column_search try_header(const struct import_job *job,
                                     const struct table_sample *sample, size_t index,
                                     struct key_columns *columns, struct error *error) {
    return columns_find_axes(job, &sample->rows[index], &sample->rows[index + 1],
                             sample->count - index - 1, columns, error);
}

static size_t first_row_of_width(const struct table_sample *sample, size_t width) {
    size_t index = 0;
    while (index + 1 < sample->count && sample->rows[index].count != width) {
        index++;
    }
    return index;
}

static bool is_decimal_within(struct slice cell, double limit) {
    double value;
    return slice_contains(cell, SLICE(".")) && number_parse(cell, &value) && fabs(value) <= limit;
}

/* Asks for the options, and fills in two neighbouring columns if they could be the coordinates. */
static void suggest_column_options(const struct import_job *job, const struct table_row *row,
                                   const char *cause, struct error *error) {
    char numbers[2][24] = {"N", "N"};
    for (size_t at = row->count; at > 1; at--) {
        if (is_decimal_within(row->cells[at - 2], 90) &&
            is_decimal_within(row->cells[at - 1], 180)) {
            snprintf(numbers[AXIS_LAT], sizeof numbers[0], "%zu", at - 1);
            snprintf(numbers[AXIS_LON], sizeof numbers[0], "%zu", at);
        }
    }
    const char *joint = job->options->is_from_url ? "&" : " ";
    error_set(error, ERROR_BAD_BODY,
              "line %" PRIu64 ": %s; give the columns by number, such as %s%s%s%s%s, and %s if one "
              "holds ids",
              row->line, cause, JOB_OPTION(job, "no_header", NULL), joint,
              JOB_OPTION(job, "lat", numbers[AXIS_LAT]), joint,
              JOB_OPTION(job, "lon", numbers[AXIS_LON]), JOB_OPTION(job, "id", "N"));
}

static void search_without_header(const struct import_job *job, const struct table_sample *sample,
                                  struct header_search *search) {
    while (search->first_data + 1 < sample->count &&
           sample->rows[search->first_data].count != search->width &&
           line_is_comment(sample->rows[search->first_data].cells[0])) {
        search->first_data++;
    }
    if (job->options->lat_column.size == 0 || job->options->lon_column.size == 0) {
        suggest_column_options(job, &sample->rows[search->first_data], "the columns have no names",
                               &search->error);
        return;
    }
    struct slice *names = memory_new(search->width, sizeof *names);
    struct table_row header = {.cells = names, .count = search->width};
    search->result = columns_find_axes(job, &header, NULL, 0, &search->columns, &search->error);
    free(names);
}

/* Takes the last header-like row before the data, since a comment may name the columns too. */
static void search_by_names(const struct import_job *job, const struct table_sample *sample,
                            struct header_search *search) {
    for (size_t index = 0; index < sample->count; index++) {
        const struct table_row *row = &sample->rows[index];
        bool has_header = search->result != COLUMNS_NOT_FOUND;
        if (has_header &&
            (columns_fit_row(&search->columns, row) || looks_like_data(row, search->width))) {
            return;
        }
        struct key_columns columns;
        struct error error;
        enum column_search result = try_header(job, sample, index, &columns, &error);
        /* A row of data under a header of pairs would pass too, by the WKT below it. */
        bool may_replace = !has_header || sample->rows[search->header].count != search->width ||
                           columns.axes[AXIS_LAT] != columns.axes[AXIS_LON];
        if (result != COLUMNS_NOT_FOUND && !columns.is_by_number && may_replace) {
            search->result = result;
            search->columns = columns;
            search->header = index;
            if (result == COLUMNS_AMBIGUOUS) {
                search->error = error;
            }
        } else if (looks_like_data(row, search->width)) {
            return;
        }
    }
}

/* With no names to go by, the header is the first row as wide as the table. */
static void search_by_width(const struct import_job *job, const struct table_sample *sample,
                            struct header_search *search) {
    search->header = first_row_of_width(sample, search->width);
    const struct table_row *row = &sample->rows[search->header];
    search->result = try_header(job, sample, search->header, &search->columns, &search->error);
    if (search->result == COLUMNS_FOUND ? columns_fit_row(&search->columns, row)
                                        : looks_like_data(row, search->width)) {
        search->result = COLUMNS_NOT_FOUND;
        suggest_column_options(job, row, "this looks like data, not a header", &search->error);
    }
}

static bool is_unit(struct slice cell) {
    static const char *const UNITS[] = {"deg", "degree",        "degrees",     "decimal degrees",
                                        "dd",  "degrees_north", "degrees_east"};
    for (size_t at = 0; at < COUNT_OF(UNITS); at++) {
        if (names_are_alike(cell, slice_of(UNITS[at]))) {
            return true;
        }
    }
    return slice_is(cell, "°");
}

static bool is_row_of_units(const struct key_columns *columns, const struct table_row *row) {
    return is_unit(row_cell(row, columns->axes[AXIS_LAT])) &&
           is_unit(row_cell(row, columns->axes[AXIS_LON]));
}

void header_search(const struct import_job *job, const struct table_sample *sample,
                   struct header_search *search) {
    assert(sample->count > 0);
    *search = (struct header_search){0};
    search->width = sample_modal_width(sample, &search->uniform_rows);
    if (job->options->has_no_header) {
        search_without_header(job, sample, search);
    } else {
        search_by_names(job, sample, search);
        if (search->result == COLUMNS_NOT_FOUND) {
            search_by_width(job, sample, search);
        }
        search->width = sample->rows[search->header].count;
        search->first_data = search->header + 1;
        search->first_data += is_row_of_units(&search->columns, &sample->rows[search->first_data]);
    }
    for (size_t at = search->first_data; at < sample->count; at++) {
        search->fitting_rows += search->result != COLUMNS_NOT_FOUND &&
                                columns_fit_row(&search->columns, &sample->rows[at]);
    }
}

bool header_search_is_better(const struct header_search *search,
                             const struct header_search *other) {
    if (search->fitting_rows != other->fitting_rows) {
        return search->fitting_rows > other->fitting_rows;
    }
    if ((search->result == COLUMNS_NOT_FOUND) != (other->result == COLUMNS_NOT_FOUND)) {
        return other->result == COLUMNS_NOT_FOUND;
    }
    if ((search->width > 1) != (other->width > 1)) {
        return search->width > 1;
    }
    return search->uniform_rows != other->uniform_rows
               ? search->uniform_rows > other->uniform_rows
               : search->result == COLUMNS_NOT_FOUND && search->width > other->width;
}
