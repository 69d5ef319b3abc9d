#include "proto/import/table/shape_columns.h"

#include "proto/import/shape.h"
#include "proto/number.h"

static enum geometry_rank geometry_rank_of(const struct import_job *job,
                                           const struct table_row *header, size_t column,
                                           const struct table_row *below, size_t below_count) {
    struct slice name = header->cells[column];
    enum geometry_rank best = NO_GEOMETRY;
    if (name.size == 0 || shape_text_is_likely(name)) {
        return best;
    }
    for (size_t at = 0; at < below_count && best < GEOMETRY_OF_MORE; at++) {
        struct slice cell = row_cell(&below[at], column);
        if (below[at].count == header->count && shape_text_is_likely(cell)) {
            best = shape_rank_of(job, name, cell);
        }
    }
    return best;
}

enum column_search shape_columns_find_geometry(const struct import_job *job,
                                               const struct table_row *header,
                                               const struct table_row *below, size_t below_count,
                                               struct key_columns *columns, struct error *error) {
    enum geometry_rank best = NO_GEOMETRY;
    enum column_search search = COLUMNS_NOT_FOUND;
    for (size_t at = 0; at < header->count; at++) {
        enum geometry_rank rank = geometry_rank_of(job, header, at, below, below_count);
        if (rank > best) {
            best = rank;
            search = COLUMNS_FOUND;
            columns->axes[AXIS_LAT] = columns->axes[AXIS_LON] = at;
        } else if (rank == best && rank != NO_GEOMETRY) {
            search = COLUMNS_AMBIGUOUS;
            error_set(error, ERROR_BAD_BODY,
                      "the geometry could be in \"%.*s\" or \"%.*s\"; choose with %s",
                      SLICE_SHOWN(header->cells[columns->axes[AXIS_LAT]]),
                      SLICE_SHOWN(header->cells[at]), JOB_OPTION(job, "geometry", "COLUMN"));
        }
    }
    return search;
}

static size_t find_named(const struct table_row *header, const char *name) {
    for (size_t at = 0; at < header->count; at++) {
        if (slice_is_caseless(header->cells[at], name)) {
            return at;
        }
    }
    return COLUMN_NONE;
}

void shape_columns_find_others(const struct import_job *job, const struct table_row *header,
                               struct key_columns *columns) {
    bool holds_shapes = job->options->holds_shapes;
    columns->radius =
        holds_shapes && shape_takes_own_radius(job) ? find_named(header, "radius") : COLUMN_NONE;
    columns->long_edges = holds_shapes ? find_named(header, "long_edges") : COLUMN_NONE;
}
