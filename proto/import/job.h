/* One run of the reader: where points go, and the count of what was skipped. */
#pragma once

#include "index/geo/shape_builder.h"
#include "proto/import/import.h"

enum { JOB_LISTED_BAD_ROWS = 100 };

/* What became of a row of a table or an element of JSON. */
enum row_outcome {
    ROW_POINT,
    ROW_NO_COORDINATES,
    ROW_NOT_A_POINT, /* a line or a polygon */
    ROW_UNCLEAR,     /* it declares no position, and what looks like one is ambiguous or invalid */
    ROW_BAD,         /* the error says why */
};

/* What a row says. Unless the job yields patches, it sets both axes or a shape. */
struct import_row {
    struct slice id; /* empty if it has none */
    struct record_patch values;
};

/* Rows that share one warning. */
struct row_counter {
    uint64_t count;
    uint64_t first_line;
};

static inline void row_counter_add(struct row_counter *counter, uint64_t line) {
    if (counter->count++ == 0) {
        counter->first_line = line;
    }
}

/* What shape.h keeps from row to row. */
struct shape_reading {
    struct shape_builder builder;
    struct buffer text;
    struct buffer compact;
    struct row_counter with_thin_ring;
    struct row_counter with_long_edge;
    struct row_counter without_radius;
    bool has_extent;      /* some shape is more than a point */
    bool has_bare_radius; /* a number without a unit */
    bool has_far_longitude;
};

enum { EPSG_WEB_MERCATOR = 3857 };

/* The system of the coordinates, by the option or because the file says so. */
struct job_crs {
    uint32_t epsg_code; /* 0 for degrees that need no conversion */
    bool is_projected;
    bool has_seen_metres;    /* a value that is too large for degrees */
    bool has_seen_thousands; /* on both axes of a position; not kept for Web Mercator */
    bool has_seen_far_off;
};

struct import_job {
    const struct import_options *options;
    const struct import_sink *sink; /* NULL if no file of points is being read */
    struct import_report *report;   /* NULL for a trial, which must not be finished */

    uint64_t max_inflated_bytes; /* 0 if only gzip.h's limit holds */
    bool yields_patches;
    struct job_crs crs;

    bool has_seen_list; /* a JSON list, or a header with its line end: so it may be empty */

    uint64_t accepted;
    uint64_t kept_places;        /* of centres: rows that went to accept_skipped */
    struct row_counter numbered; /* of centres: rows whose id is their number */
    uint64_t inferred;           /* positions that were found by searching a JSON record */
    uint64_t first_inferred_line;
    uint64_t bad_rows;
    struct row_counter without_coordinates;
    struct row_counter not_points;
    struct row_counter expired;
    struct row_counter at_null_island;
    struct error first_unclear; /* ERROR_NONE if there was no such row */

    struct shape_reading shapes;

    uint64_t generated_ids;
    const char *id_property; /* a property that could have given them, or NULL */
    bool has_noted_ids;      /* the reader has said that all are generated */

    double stage_start; /* the share of the work before the current pass, and after it */
    double stage_end;
};

void job_free(struct import_job *job);

static inline const char *job_noun(const struct import_job *job) {
    return kind_noun(job->options->holds_shapes ? KIND_SHAPES : KIND_POINTS);
}

/* Ends the message about a line or a polygon among points with where those can go. */
void job_suggest_shapes(const struct import_job *job, struct error *error);

/* Fails if a row needs an id. */
static inline bool job_check_missing_id(const struct import_job *job, struct error *error) {
    if (job->yields_patches && job->sink) {
        return FAIL(error, ERROR_BAD_BODY, "a patch needs the id of its %s", job_noun(job));
    }
    return true;
}

static inline bool row_is_at_null_island(const struct record_patch *values) {
    return values->sets_lat && values->sets_lon && values->point.lat == 0 && values->point.lon == 0;
}

#define NULL_ISLAND_WARNING "at exactly (0, 0), which often stands for an unknown position"

/* Passes a point or a patch to the sink. */
bool job_accept(struct import_job *job, const struct import_row *row, uint64_t line,
                struct error *error);

/* Accounts for a row that gave no point. For ROW_BAD and ROW_UNCLEAR, `error` holds the place
 * and the cause. For ROW_BAD the result is false unless bad rows are skipped. `row` has what is
 * known of its id and properties, and may be NULL. */
bool job_skip_row(struct import_job *job, enum row_outcome outcome, const struct import_row *row,
                  uint64_t line, struct error *error);

/* Among centres, gives a row that is left out its place in the answers. job_skip_row does so
 * itself. */
bool job_keep_place(struct import_job *job, const struct import_row *row, uint64_t line,
                    struct error *error);

#define LOST_LINE_ENDS_HINT "if it was a file sent by curl -d, which drops line ends, use -T"

/* Adds the counts and the summing-up warnings to the report. Fails if no row had coordinates. */
bool job_finish(struct import_job *job, struct error *error);

/* Each adds one line to the report. */
void job_warn(struct import_job *job, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void job_note(struct import_job *job, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* For what may hold for any number of records: each note is added once, and only the first few. */
void job_note_once(struct import_job *job, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Warns "3 rows `what` (the first on line 7)", if there are any. */
void job_warn_of_rows(struct import_job *job, struct row_counter counter, const char *noun,
                      const char *what);

/* Starts a pass over the input that does `share` of the work that is left. */
void job_begin_stage(struct import_job *job, double share);

/* Reports how far the current pass has read. */
void job_progress(struct import_job *job, const struct spool_reader *reader);

struct option_text {
    char text[448];
};

/* An option as this user would type it: "--on-error skip" or "on_error=skip". `value` may be NULL.
 * The result lasts until the end of the expression. */
#define JOB_OPTION(job, name, value) (job_spell_option(job, name, value).text)
struct option_text job_spell_option(const struct import_job *job, const char *name,
                                    const char *value);

/* The options that take both axes from below a JSON path: "--lon at.0 --lat at.1". */
struct option_text job_spell_axes(const struct import_job *job, struct slice path,
                                  const char *lon_suffix, const char *lat_suffix);
