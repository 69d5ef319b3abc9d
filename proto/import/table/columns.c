#include "proto/import/table/columns.h"

#include "proto/import/position/angle.h"
#include "proto/import/position/coordinate.h"
#include "proto/import/position/names.h"
#include "proto/import/shape.h"
#include "proto/import/table/shape_columns.h"

enum { LISTED_NAMES_MAX_BYTES = 500, ROWS_TO_FIND_WKT_IN = 20 };

void columns_describe(struct buffer *out, const struct table_row *header, size_t column) {
    struct slice name = row_cell(header, column);
    buffer_printf(out, "column %zu", column + 1);
    if (name.size > 0) {
        buffer_printf(out, " \"%.*s\"", SLICE_SHOWN(name));
    }
}

/* Ends the message in `error` with the names that there are to choose from. */
static void add_names_to_message(const struct table_row *header, struct error *error) {
    struct buffer names = {0};
    size_t at = 0;
    for (; at < header->count && names.size < LISTED_NAMES_MAX_BYTES; at++) {
        if (header->cells[at].size > 0) {
            buffer_printf(&names, "%s\"%.*s\"", names.size ? ", " : "; the columns are ",
                          SLICE_SHOWN(header->cells[at]));
        }
    }
    if (names.size == 0) {
        buffer_printf(&names, "; the columns are numbered 1 to %zu", header->count);
    }
    struct error cause = *error;
    error_set(error, cause.code, "%s%s%s", cause.message, buffer_text(&names),
              at < header->count ? ", ..." : "");
    buffer_free(&names);
}

/* Finds the column that an option names: exactly, or else loosely, or else by number. */
static bool find_requested(const struct import_job *job, const struct table_row *header,
                           const char *option, struct slice requested, size_t *column,
                           struct error *error) {
    for (*column = 0; *column < header->count; ++*column) {
        if (slice_equal(header->cells[*column], requested)) {
            return true;
        }
    }
    uint64_t number;
    bool is_number = number_parse_unsigned(requested, &number);
    if (is_number && number >= 1 && number <= header->count) {
        *column = number - 1;
        return true;
    }
    for (*column = 0; *column < header->count && !is_number; ++*column) {
        if (names_are_alike(header->cells[*column], requested)) {
            return true;
        }
    }
    error_set(error, ERROR_BAD_PARAMETER, "%s: there is no column \"%.*s\"",
              JOB_OPTION(job, option, NULL), SLICE_SHOWN(requested));
    add_names_to_message(header, error);
    return false;
}

/* The one column whose name best fits the axis, when an option gives only the other. */
static bool find_other_axis(const struct import_job *job, const struct table_row *header,
                            enum axis axis, size_t *column, struct error *error) {
    enum name_rank best = RANK_NONE;
    size_t ties = 0;
    for (size_t at = 0; at < header->count; at++) {
        enum name_rank rank = name_rank_of(header->cells[at], axis);
        rank = rank == RANK_AFFIXED ? RANK_NONE : rank;
        ties = rank > best ? 1 : ties + (rank == best);
        if (rank > best) {
            best = rank;
            *column = at;
        }
    }
    if (best == RANK_NONE || ties > 1) {
        error_set(error, ERROR_BAD_PARAMETER, "%s is needed too",
                  JOB_OPTION(job, axis_name(axis), "COLUMN"));
        add_names_to_message(header, error);
        return false;
    }
    return true;
}

static bool find_by_options(const struct import_job *job, const struct table_row *header,
                            struct key_columns *columns, struct error *error) {
    const struct slice requested[] = {
        [AXIS_LAT] = job->options->lat_column, [AXIS_LON] = job->options->lon_column};
    bool names_geometry =
        job->options->holds_shapes && slice_equal(requested[AXIS_LAT], requested[AXIS_LON]);
    uint64_t number;
    columns->is_by_number = number_parse_unsigned(requested[AXIS_LAT], &number) &&
                            number_parse_unsigned(requested[AXIS_LON], &number);
    for (enum axis axis = AXIS_LAT; axis <= AXIS_LON; axis++) {
        size_t *column = &columns->axes[axis];
        const char *option = names_geometry ? "geometry" : axis_name(axis);
        bool is_found = requested[axis].size > 0
                            ? find_requested(job, header, option, requested[axis], column, error)
                            : find_other_axis(job, header, axis, column, error);
        if (!is_found) {
            return false;
        }
    }
    columns->is_lon_first =
        name_as_pair(header->cells[columns->axes[AXIS_LAT]]) == PAIR_NAME_LON_FIRST;
    return true;
}

/* WKT speaks for itself; two numbers count only under a name that suggests a place. */
static bool holds_pairs(const struct table_row *header, size_t column,
                        const struct table_row *below, size_t below_count) {
    struct slice name = header->cells[column];
    if (name.size == 0 || pair_is_wkt(name)) {
        return false;
    }
    enum pair_name kind = name_as_pair(name);
    if (kind == PAIR_NAME_NONE && below_count > ROWS_TO_FIND_WKT_IN) {
        below_count = ROWS_TO_FIND_WKT_IN;
    }
    size_t values = 0;
    size_t pairs = 0;
    for (size_t at = 0; at < below_count; at++) {
        struct slice cell = row_cell(&below[at], column);
        if (value_is_missing(cell)) {
            continue;
        }
        if (kind == PAIR_NAME_NONE) {
            return below[at].count == header->count && pair_is_wkt(cell);
        }
        values++;
        pairs += pair_is_likely(cell);
    }
    return below_count == 0 ? kind != PAIR_NAME_NONE : pairs > 0 && 2 * pairs >= values;
}

static enum column_search find_pair_column(const struct import_job *job,
                                           const struct table_row *header,
                                           const struct table_row *below, size_t below_count,
                                           struct key_columns *columns, struct error *error) {
    struct buffer listed = {0};
    size_t count = 0;
    for (size_t at = 0; at < header->count; at++) {
        if (holds_pairs(header, at, below, below_count)) {
            buffer_printf(&listed, "%s\"%.*s\"", count > 0 ? " or " : "",
                          SLICE_SHOWN(header->cells[at]));
            count++;
            columns->axes[AXIS_LAT] = columns->axes[AXIS_LON] = at;
            columns->is_lon_first = name_as_pair(header->cells[at]) == PAIR_NAME_LON_FIRST;
        }
    }
    error_set(error, ERROR_BAD_BODY,
              "the coordinates could be in %.800s; give the one to use to both %s and %s",
              buffer_text(&listed), JOB_OPTION(job, "lat", NULL), JOB_OPTION(job, "lon", NULL));
    buffer_free(&listed);
    return count == 0 ? COLUMNS_NOT_FOUND : count == 1 ? COLUMNS_FOUND : COLUMNS_AMBIGUOUS;
}

static void explain_missing_geometry(const struct import_job *job, const struct table_row *header,
                                     struct error *error) {
    error_set(error, ERROR_BAD_BODY,
              "found no column of WKT or GeoJSON, which must be in double quotes if it holds the "
              "separator, and none of latitudes and longitudes; name one with %s, and from PostGIS "
              "export ST_AsText(geom)",
              JOB_OPTION(job, "geometry", "COLUMN"));
    add_names_to_message(header, error);
}

static void explain_missing_axes(const struct import_job *job, const struct table_row *header,
                                 struct error *error) {
    struct slice projected[2] = {0};
    for (size_t at = 0; at < header->count; at++) {
        for (enum axis axis = AXIS_LAT; axis <= AXIS_LON; axis++) {
            if (name_is_projected(header->cells[at], axis)) {
                projected[axis] = header->cells[at];
            }
        }
    }
    error_set(error, ERROR_BAD_BODY,
              "found no latitude and longitude columns; name them with %s and %s",
              JOB_OPTION(job, "lat", "COLUMN"), JOB_OPTION(job, "lon", "COLUMN"));
    add_names_to_message(header, error);
    if (!job->crs.is_projected && projected[AXIS_LAT].size > 0 && projected[AXIS_LON].size > 0) {
        error_prefix(error,
                     "\"%.*s\" and \"%.*s\" are projected coordinates. " PROJECTION_ADVICE
                     ". The import ",
                     SLICE_SHOWN(projected[AXIS_LON]), SLICE_SHOWN(projected[AXIS_LAT]),
                     projection_option(job));
    }
}

/* Patches need only ids. A lone column of latitudes is a mistake, though, and no property. */
static bool is_header_of_patches(const struct import_job *job, const struct table_row *header) {
    for (size_t at = 0; at < header->count; at++) {
        if (name_rank_of(header->cells[at], AXIS_LAT) == RANK_EXACT ||
            name_rank_of(header->cells[at], AXIS_LON) == RANK_EXACT) {
            return false;
        }
    }
    struct key_columns columns;
    struct error ignored;
    return columns_find_id(job, header, &columns, &ignored) && columns.id != COLUMN_NONE;
}

/* An export heads a property so, to keep it from being taken for a coordinate. */
static bool is_marked_as_property(struct slice name) {
    return slice_starts_with(name, SLICE("properties."));
}

static enum column_search find_by_names(const struct import_job *job,
                                        const struct table_row *header,
                                        const struct table_row *below, size_t below_count,
                                        struct key_columns *columns, struct error *error) {
    struct axis_choice choice;
    bool is_clear = names_choose_axes(job, header->cells, header->count, &choice, error);
    bool patches_shapes = job->yields_patches && job->options->holds_shapes;
    if (patches_shapes && choice.rank != RANK_NONE &&
        is_marked_as_property(header->cells[choice.index[AXIS_LAT]])) {
        choice.rank = RANK_NONE;
    }
    /* Beside a column of pairs, x and y tend to be in a national grid. */
    if (is_clear && !patches_shapes &&
        (choice.rank == RANK_NONE || (choice.rank <= RANK_XY && !job->crs.is_projected))) {
        enum column_search search =
            find_pair_column(job, header, below, below_count, columns, error);
        if (search == COLUMNS_FOUND || (search == COLUMNS_AMBIGUOUS && choice.rank == RANK_NONE)) {
            return search;
        }
    }
    if (choice.rank == RANK_NONE && job->yields_patches && is_header_of_patches(job, header)) {
        columns->axes[AXIS_LAT] = columns->axes[AXIS_LON] = COLUMN_NONE;
        return COLUMNS_FOUND;
    }
    if (choice.rank == RANK_NONE) {
        (job->options->holds_shapes ? explain_missing_geometry : explain_missing_axes)(job, header,
                                                                                       error);
        return COLUMNS_NOT_FOUND;
    }
    memcpy(columns->axes, choice.index, sizeof columns->axes);
    return is_clear ? COLUMNS_FOUND : COLUMNS_AMBIGUOUS;
}

enum column_search columns_find_axes(const struct import_job *job, const struct table_row *header,
                                     const struct table_row *below, size_t below_count,
                                     struct key_columns *columns, struct error *error) {
    *columns = (struct key_columns){.id = COLUMN_NONE};
    if (job->options->lat_column.size > 0 || job->options->lon_column.size > 0) {
        return find_by_options(job, header, columns, error) ? COLUMNS_FOUND : COLUMNS_NOT_FOUND;
    }
    enum column_search search = COLUMNS_NOT_FOUND;
    if (job->options->holds_shapes) {
        search = shape_columns_find_geometry(job, header, below, below_count, columns, error);
    }
    return search != COLUMNS_NOT_FOUND
               ? search
               : find_by_names(job, header, below, below_count, columns, error);
}

bool columns_find_id(const struct import_job *job, const struct table_row *header,
                     struct key_columns *columns, struct error *error) {
    if (job->options->id_column.size > 0) {
        return find_requested(job, header, "id", job->options->id_column, &columns->id, error);
    }
    int best = 0;
    size_t tied = COLUMN_NONE;
    columns->id = COLUMN_NONE;
    for (size_t at = 0; at < header->count; at++) {
        struct slice name = header->cells[at];
        int score = name_is_id(name) + slice_is_caseless(name, "id") + slice_is(name, "id");
        if (score > best) {
            best = score;
            columns->id = at;
            tied = COLUMN_NONE;
        } else if (score == best && score > 0) {
            tied = at;
        }
    }
    if (tied != COLUMN_NONE) {
        return FAIL(error, ERROR_BAD_BODY,
                    "the id could be column %zu \"%.*s\" or column %zu \"%.*s\"; choose with %s",
                    columns->id + 1, SLICE_SHOWN(header->cells[columns->id]), tied + 1,
                    SLICE_SHOWN(header->cells[tied]), JOB_OPTION(job, "id", "COLUMN"));
    }
    return true;
}

bool columns_fit_row(const struct key_columns *columns, const struct table_row *row) {
    struct slice lat = row_cell(row, columns->axes[AXIS_LAT]);
    struct slice lon = row_cell(row, columns->axes[AXIS_LON]);
    struct angle angle;
    return columns->axes[AXIS_LAT] == columns->axes[AXIS_LON]
               ? pair_is_likely(lat) || shape_text_is_likely(lat)
               : angle_parse(lat, &angle) && angle_parse(lon, &angle);
}

/* `line` starts in column `first`. */
static bool line_has_position(const struct key_columns *columns, struct slice line, size_t first,
                              char separator) {
    struct slice axes[2] = {0};
    for (size_t column = first; line.size > 0; column++) {
        struct slice cell = slice_cut(&line, separator);
        for (enum axis axis = AXIS_LAT; axis <= AXIS_LON; axis++) {
            axes[axis] = column == columns->axes[axis] ? cell : axes[axis];
        }
    }
    bool is_pair = columns->axes[AXIS_LAT] == columns->axes[AXIS_LON];
    return columns_fit_row(&(struct key_columns){.axes = {0, !is_pair}},
                           &(struct table_row){.cells = axes, .count = 2});
}

bool columns_find_swallowed_row(const struct key_columns *columns, const struct table_row *row,
                                char separator) {
    for (size_t column = 0; column < row->count; column++) {
        struct slice rest = row->cells[column];
        if (line_size(rest) == rest.size || column == columns->axes[AXIS_LAT]) {
            continue;
        }
        for (size_t first = column; rest.size > 0; first = 0) {
            struct slice line = slice_head(rest, line_size(rest));
            if (line_has_position(columns, line, first, separator)) {
                return true;
            }
            rest = slice_after(rest, line.size + (line.size < rest.size));
        }
    }
    return false;
}
