#include "proto/import/job.h"

#include <assert.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/json_view.h"
#include "base/memory.h"

enum { REPEATED_NOTES_MAX_BYTES = 1024, ROWS_SEARCHED_FOR_IDS = 1000 };

void job_free(struct import_job *job) {
    if (job->options->holds_shapes) {
        shape_builder_free(&job->shapes.builder);
        buffer_free(&job->shapes.text);
        buffer_free(&job->shapes.compact);
    }
}

static const char *advice_on_shapes(const struct import_job *job) {
    return job->options->is_from_url
               ? "lines and polygons go to /shapes in place of /points, in a collection of their "
                 "own"
               : "--shapes stores lines and polygons, in a collection of their own";
}

void job_suggest_shapes(const struct import_job *job, struct error *error) {
    struct error cause = *error;
    error_set(error, cause.code, "%s; %s", cause.message,
              job->options->holds_centres ? "lines and polygons cannot be centres"
                                          : advice_on_shapes(job));
}

__attribute__((format(printf, 2, 0))) static void add_line(struct buffer *lines, const char *format,
                                                           va_list arguments) {
    char line[ERROR_MESSAGE_SIZE];
    vsnprintf(line, sizeof line, format, arguments);
    /* A quoted value may hold line breaks or terminal codes. */
    for (const char *at = line; *at; at++) {
        buffer_append_byte(lines, (char)((unsigned char)*at < ' ' ? ' ' : *at));
    }
    buffer_append_byte(lines, '\n');
}

void job_warn(struct import_job *job, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    add_line(&job->report->warnings, format, arguments);
    va_end(arguments);
}

void job_note(struct import_job *job, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    add_line(&job->report->notes, format, arguments);
    va_end(arguments);
}

void job_note_once(struct import_job *job, const char *format, ...) {
    if (!job->report || job->report->notes.size > REPEATED_NOTES_MAX_BYTES) {
        return;
    }
    struct buffer *notes = &job->report->notes;
    size_t former_size = notes->size;
    va_list arguments;
    va_start(arguments, format);
    add_line(notes, format, arguments);
    va_end(arguments);
    struct slice all = buffer_slice(notes);
    if (slice_contains(slice_head(all, former_size), slice_after(all, former_size))) {
        notes->size = former_size;
    }
}

void job_warn_of_rows(struct import_job *job, struct row_counter counter, const char *noun,
                      const char *what) {
    if (counter.count > 0) {
        job_warn(job, "%" PRIu64 " %s%s %s (%sline %" PRIu64 ")", counter.count, noun,
                 counter.count == 1 ? "" : "s", what, counter.count == 1 ? "" : "the first on ",
                 counter.first_line);
    }
}

static const char *id_property_of(struct slice properties) {
    static const char *const KEYS[] = {"id", "ID", "Id", "_id"};
    struct slice key;
    struct slice value;
    for (struct json_items items = json_view_items(properties);
         json_view_next_member(&items, &key, &value);) {
        for (size_t at = 0; at < COUNT_OF(KEYS); at++) {
            if (slice_is(key, KEYS[at])) {
                return KEYS[at];
            }
        }
    }
    return NULL;
}

static uint64_t skipped_count(const struct import_job *job) {
    return job->bad_rows + job->without_coordinates.count + job->not_points.count;
}

/* For a centre without an id. The digits end at `end`. */
static struct slice number_row(struct import_job *job, uint64_t line, char *end) {
    row_counter_add(&job->numbered, line);
    char *start = end;
    for (uint64_t number = job->accepted + job->kept_places + 1; number > 0; number /= 10) {
        *--start = (char)('0' + number % 10);
    }
    return slice_between(start, end);
}

bool job_accept(struct import_job *job, const struct import_row *row, uint64_t line,
                struct error *error) {
    struct record record = {row->id, row->values.point, row->values.expires_at_ms,
                            row->values.properties, row->values.shape};
    char row_number[20];
    if (record.id.size == 0 && job->options->holds_centres) {
        record.id = number_row(job, line, row_number + sizeof row_number);
    }
    if (record_has_expired(&record, job->options->now_ms)) {
        row_counter_add(&job->expired, line);
    }
    if (row_is_at_null_island(&row->values)) {
        row_counter_add(&job->at_null_island, line);
    }
    if (record.id.size == 0) {
        job->generated_ids++;
        if (!job->id_property && job->generated_ids <= ROWS_SEARCHED_FOR_IDS) {
            job->id_property = id_property_of(record.properties);
        }
    }
    if (job->inferred > 0 && job->first_inferred_line == 0) {
        job->first_inferred_line = line;
    }
    job->accepted++;
    if (job->yields_patches) {
        return job->sink->accept_patch(job->sink->context, row->id, &row->values, error);
    }
    return job->sink->accept(job->sink->context, &record, error);
}

bool job_keep_place(struct import_job *job, const struct import_row *row, uint64_t line,
                    struct error *error) {
    if (!job->options->holds_centres) {
        return true;
    }
    struct record record = {0};
    if (row) {
        record = (struct record){.id = row->id, .properties = row->values.properties};
    }
    char row_number[20];
    if (record.id.size == 0) {
        record.id = number_row(job, line, row_number + sizeof row_number);
    }
    job->kept_places++;
    return job->sink->accept_skipped(job->sink->context, &record, error);
}

bool job_skip_row(struct import_job *job, enum row_outcome outcome, const struct import_row *row,
                  uint64_t line, struct error *error) {
    assert(outcome != ROW_POINT);
    if (outcome == ROW_UNCLEAR && job->first_unclear.code == ERROR_NONE) {
        job->first_unclear = *error;
    }
    if (outcome != ROW_BAD) {
        row_counter_add(outcome == ROW_NOT_A_POINT ? &job->not_points : &job->without_coordinates,
                        line);
        return job_keep_place(job, row, line, error);
    }
    if (!job->options->skips_bad_rows) {
        error->code = error->code == ERROR_TOO_LARGE ? ERROR_TOO_LARGE : ERROR_BAD_BODY;
        return false;
    }
    if (++job->bad_rows <= JOB_LISTED_BAD_ROWS) {
        job_warn(job, "skipped %s", error->message);
    }
    return job_keep_place(job, row, line, error);
}

static bool check_that_points_were_found(struct import_job *job, struct error *error) {
    if (job->accepted > 0 || job->bad_rows > 0) {
        return true;
    }
    if (job->not_points.count > 0) {
        error_set(error, ERROR_BAD_BODY, "no geometry is a Point");
        job_suggest_shapes(job, error);
        return false;
    }
    if (job->without_coordinates.count > 0 && job->options->holds_shapes) {
        return FAIL(
            error, ERROR_BAD_BODY,
            "no row has a geometry; a shape needs GeoJSON or WKT, which %s can name, or lat "
            "and lon",
            JOB_OPTION(job, "geometry", "NAME"));
    }
    if (job->without_coordinates.count > 0) {
        return FAIL(
            error, ERROR_BAD_BODY,
            "no row has coordinates; a point needs lat and lon, or name them with %s and %s",
            JOB_OPTION(job, "lat", "NAME"), JOB_OPTION(job, "lon", "NAME"));
    }
    if (job->options->holds_centres && !job->has_seen_list) {
        return FAIL(error, ERROR_BAD_BODY, "the input holds no points; " LOST_LINE_ENDS_HINT);
    }
    bool has_hint = job->options->is_from_url && !job->options->holds_centres;
    job_warn(job, "the input holds no %ss%s", job_noun(job),
             has_hint ? "; " LOST_LINE_ENDS_HINT : "");
    return true;
}

/* Among records that declare their position, an unclear one simply has none. Where all positions
 * are inferred, it is a bad row. Which of the two holds is known only at the end. */
static bool check_unclear_rows(struct import_job *job, struct error *error) {
    if (job->first_unclear.code == ERROR_NONE) {
        return true;
    }
    if (job->accepted == 0 || (job->accepted <= job->inferred && !job->options->skips_bad_rows)) {
        *error = job->first_unclear;
        return false;
    }
    job_warn(job, "skipped %s", job->first_unclear.message);
    return true;
}

/* Where other records declare a position, one that was inferred may be of something else, such as
 * the record's owner or city. */
static void warn_of_inferred_among_declared(struct import_job *job) {
    if (job->inferred < job->accepted) {
        job_warn_of_rows(job, (struct row_counter){job->inferred, job->first_inferred_line},
                         "point",
                         "placed by another member than the rest, which may be the position of "
                         "something else");
    }
}

static void note_generated_ids(struct import_job *job) {
    if (job->generated_ids == 0 || job->has_noted_ids) {
        return;
    }
    job_note(job, "ids generated for %" PRIu64 " %s%s (%s takes them from %s)", job->generated_ids,
             job_noun(job), job->generated_ids == 1 ? "" : "s",
             JOB_OPTION(job, "id", job->id_property ? job->id_property : "NAME"),
             job->id_property ? "that property" : "a key or column");
}

bool job_finish(struct import_job *job, struct error *error) {
    if (!check_unclear_rows(job, error) || !check_that_points_were_found(job, error)) {
        return false;
    }
    if (job->bad_rows > JOB_LISTED_BAD_ROWS) {
        job_warn(job, "skipped %" PRIu64 " more bad rows", job->bad_rows - JOB_LISTED_BAD_ROWS);
    }
    job_warn_of_rows(job, job->without_coordinates, "row",
                     job->options->holds_centres ? "without coordinates"
                                                 : "without coordinates left out");
    job_warn_of_rows(job, job->not_points, "feature", "left out for not being a Point");
    if (job->not_points.count > 0 && !job->options->holds_centres) {
        job_note(job, "%s", advice_on_shapes(job));
    }
    if (job->numbered.count < job->accepted + job->kept_places) {
        job_warn_of_rows(job, job->numbered, "row",
                         "without an id got the row's number, which may be the id of another");
    }
    job_warn_of_rows(job, job->expired, job_noun(job), "already expired");
    job_warn_of_rows(job, job->at_null_island, "point", NULL_ISLAND_WARNING);
    warn_of_inferred_among_declared(job);
    note_generated_ids(job);
    job->report->accepted += job->accepted;
    job->report->skipped += skipped_count(job);
    return true;
}

void job_begin_stage(struct import_job *job, double share) {
    assert(share > 0 && share <= 1);
    job->stage_start = job->stage_end;
    job->stage_end += (1 - job->stage_end) * share;
}

void job_progress(struct import_job *job, const struct spool_reader *reader) {
    if (job->sink && job->sink->progress && reader->end > 0) {
        double left = (double)spool_reader_left(reader) / (double)reader->end;
        double share = job->stage_start + (job->stage_end - job->stage_start) * (1 - left);
        job->sink->progress(job->sink->context, share);
    }
}

struct option_text job_spell_option(const struct import_job *job, const char *name,
                                    const char *value) {
    struct option_text option;
    bool is_url = job->options->is_from_url;
    const char *joint = is_url ? "=" : " ";
    snprintf(option.text, sizeof option.text, "%s%s%s%s", is_url ? "" : "--", name,
             value ? joint : "", value ? value : "");
    char *underscore = strchr(option.text, '_');
    if (!is_url && underscore && strchr(name, '_')) {
        *underscore = '-';
    }
    return option;
}

struct option_text job_spell_axes(const struct import_job *job, struct slice path,
                                  const char *lon_suffix, const char *lat_suffix) {
    struct option_text option;
    bool is_url = job->options->is_from_url;
    int size = (int)slice_head(path, sizeof option.text / 2 - 16).size;
    snprintf(option.text, sizeof option.text, "%s%.*s%s%s%.*s%s", is_url ? "lon=" : "--lon ", size,
             slice_text(path), lon_suffix, is_url ? "&lat=" : " --lat ", size, slice_text(path),
             lat_suffix);
    return option;
}
