#include "proto/import/json/reader.h"

#include <inttypes.h>

#include "proto/import/format.h"
#include "proto/import/json/list.h"
#include "proto/import/json/point.h"
#include "proto/import/json/stream.h"
#include "proto/import/position/crs.h"

/* RFC 8142 puts a record separator before each feature. */
enum { RECORD_SEPARATOR = 0x1E, POINTS_PER_PROGRESS = 1024, TRAILING_SPACE_BYTES = 4096 };

struct json_reader {
    struct import_job *job;
    struct json_stream stream;
    struct json_point_reader points;
    struct buffer list_path; /* with a dot before each key */
    bool has_found_list;
    uint64_t seen;
};

static void prefix_position(struct text_position position, struct error *error) {
    error_prefix(error, "line %" PRIu64 ", column %" PRIu64 ": ", position.line, position.column);
}

static bool fail_expecting(struct json_reader *reader, const char *expected, struct error *error) {
    struct slice found = slice_head(reader->stream.reader.ready, 20);
    if (found.size == 0) {
        error_set(error, ERROR_BAD_BODY, "invalid JSON: the input ends before %s; is it cut short?",
                  expected);
    } else {
        error_set(error, ERROR_BAD_BODY, "invalid JSON: expected %s, got '%.*s'", expected,
                  SLICE_SHOWN(slice_head(found, line_size(found))));
    }
    prefix_position(reader->stream.position, error);
    return false;
}

/* Among points, a Feature whose geometry alone runs past the limit is a border or a coast. */
static bool skip_oversize(struct json_reader *reader, struct error *error) {
    struct text_position start = reader->stream.position;
    struct json_member last = {0};
    struct json_items items = json_view_items(buffer_slice(&reader->stream.compact));
    while (items.rest.size > 0) {
        json_view_next_member(&items, &last.key, &last.value);
    }
    json_point_fail_too_large(reader->job, error);
    prefix_position(start, error);
    bool is_border = slice_is(last.key, "geometry") && !reader->job->options->holds_shapes;
    return job_skip_row(reader->job, is_border ? ROW_NOT_A_POINT : ROW_BAD, NULL, start.line,
                        error) &&
           json_stream_skip_value(&reader->stream, error);
}

/* Reads and consumes a record whose frame has been checked. */
static bool read_record(struct json_reader *reader, struct json_frame frame, bool is_alone,
                        struct error *error) {
    struct text_position start = reader->stream.position;
    json_stream_consume(&reader->stream, frame.text.size);
    if (++reader->seen % POINTS_PER_PROGRESS == 0) {
        job_progress(reader->job, &reader->stream.reader);
    }
    struct import_row row;
    reader->points.line = start.line;
    enum row_outcome outcome =
        json_point_read(&reader->points, buffer_slice(&reader->stream.compact), &row, error);
    if (outcome == ROW_POINT) {
        return job_accept(reader->job, &row, start.line, error);
    }
    if (is_alone && (outcome != ROW_BAD || !reader->job->options->skips_bad_rows)) {
        return false;
    }
    if (reader->job->options->holds_shapes) { /* whose files often have only one line */
        error_prefix(error, "feature %" PRIu64 ": ", reader->seen);
    }
    prefix_position(start, error);
    if (reader->job->options->holds_centres) {
        json_point_salvage(&reader->points, buffer_slice(&reader->stream.compact), &row);
    }
    return job_skip_row(reader->job, outcome, &row, start.line, error);
}

/* Consumes a value inside a container. One that is no record is left in the stream's `compact`. */
static bool read_item(struct json_reader *reader, bool is_record, struct error *error) {
    struct text_position start = reader->stream.position;
    size_t limit = is_record ? json_record_max_bytes(reader->job) : JSON_POINT_MAX_BYTES;
    struct json_frame frame;
    if (!json_stream_frame(&reader->stream, limit, &frame, error)) {
        return false;
    }
    if (frame.text.size > limit) {
        return is_record ? skip_oversize(reader, error)
                         : json_stream_skip_value(&reader->stream, error);
    }
    bool is_valid = json_stream_check(&reader->stream, frame, error);
    if (is_valid && is_record) {
        return read_record(reader, frame, false, error);
    }
    json_stream_consume(&reader->stream, frame.text.size);
    /* Without its closing bracket there is no telling where the next record starts. */
    return is_record && frame.end == FRAME_CLOSED
               ? job_skip_row(reader->job, ROW_BAD, NULL, start.line, error)
               : is_valid;
}

/* Consumes one byte, and looks at what follows it. */
static bool pass_mark(struct json_stream *stream, int *next, struct error *error) {
    json_stream_consume(stream, 1);
    return json_stream_peek(stream, next, error);
}

static bool read_container(struct json_reader *reader, struct slice path, struct error *error);

/* For a member beside the list at `path`. Whoever names the list has a document of someone else's,
 * where such names as "limit" are common. */
static bool check_not_parameter(const struct json_reader *reader, struct slice key,
                                struct slice path, struct error *error) {
    const struct import_options *options = reader->job->options;
    bool is_geojson =
        slice_is(path, ".features") && (slice_is(key, "bbox") || slice_is(key, "geometry"));
    if (!options->is_parameter || options->records_path.size > 0 || is_geojson ||
        !options->is_parameter(key)) {
        return true;
    }
    return FAIL(error, ERROR_BAD_BODY,
                "the body has the parameter \"%.*s\"; put parameters in the URL, and only the "
                "points in the body. "
                "If it is not meant as one, name the list with records=%.*s",
                SLICE_SHOWN(key), SLICE_SHOWN(slice_after(buffer_slice(&reader->list_path), 1)));
}

/* Goes into the member if `path` starts with its key, and else passes over it. */
static bool read_member(struct json_reader *reader, struct slice path, struct error *error) {
    struct json_stream *stream = &reader->stream;
    int next;
    if (!slice_starts_with(stream->reader.ready, SLICE("\""))) {
        return fail_expecting(reader, "a key in double quotes", error);
    }
    if (!read_item(reader, false, error) || !json_stream_peek(stream, &next, error)) {
        return false;
    }
    if (next != ':') {
        return fail_expecting(reader, "':'", error);
    }
    if (!pass_mark(stream, &next, error)) {
        return false;
    }
    struct slice key = json_view_inside(buffer_slice(&stream->compact));
    if (slice_starts_with(slice_after(path, 1), key)) {
        struct slice rest = slice_after(path, 1 + key.size);
        if (rest.size == 0 ? next == '[' : next == '{' && rest.data[0] == '.') {
            reader->has_found_list |= rest.size == 0;
            return read_container(reader, rest, error);
        }
    }
    if (!check_not_parameter(reader, key, path, error)) {
        return false;
    }
    /* Esri's member speaks of the geometry, not of attributes that an option may name. */
    bool is_crs = slice_is(key, "crs") ||
                  (slice_is(key, "spatialReference") && reader->job->options->lat_column.size == 0);
    if (!read_item(reader, false, error)) {
        return false;
    }
    struct slice crs = is_crs ? json_list_crs_name(buffer_slice(&stream->compact)) : SLICE("");
    return crs_apply(reader->job, crs, error);
}

/* Reads the list at `path` in the object that comes next, or with an empty path the next array. */
static bool read_container(struct json_reader *reader, struct slice path, struct error *error) {
    const int closer = path.size > 0 ? '}' : ']';
    int next = ',';
    reader->job->has_seen_list |= path.size == 0;
    for (bool is_first = true; next == ','; is_first = false) {
        if (!pass_mark(&reader->stream, &next, error)) {
            return false;
        }
        if (next == closer && is_first) {
            break;
        }
        if (next == closer || next == ',' || next == JSON_STREAM_END) {
            return fail_expecting(reader, is_first ? "a value" : "a value after the comma", error);
        }
        bool is_read =
            path.size > 0 ? read_member(reader, path, error) : read_item(reader, true, error);
        if (!is_read || !json_stream_peek(&reader->stream, &next, error)) {
            return false;
        }
    }
    if (next != closer) {
        return fail_expecting(reader, closer == ']' ? "',' or ']'" : "',' or '}'", error);
    }
    json_stream_consume(&reader->stream, 1);
    return true;
}

/* Goes on at the next line that starts with '{', which in indented JSON is no nested object. */
static bool skip_to_next_record(struct json_stream *stream, struct error *error) {
    int next;
    do {
        if (!json_stream_skip_line(stream, error) || !json_stream_peek(stream, &next, error)) {
            return false;
        }
    } while (next != JSON_STREAM_END &&
             !((next == '{' || next == RECORD_SEPARATOR) && stream->position.column == 1));
    return true;
}

/* In NDJSON, a line that lacks a bracket seems to run on into the next; blame the right one. */
static struct slice without_later_records(struct slice text) {
    struct slice line = slice_head(text, line_size(text));
    struct slice rest = slice_trim(slice_after(text, line.size));
    return slice_starts_with(rest, SLICE("{")) && byte_ends_line(rest.data[-1]) ? line : text;
}

/* The frame may have been cut at a point's limit, which is enough to tell a record from a list. */
static bool read_top_record(struct json_reader *reader, struct json_frame frame, bool is_alone,
                            struct error *error) {
    struct text_position start = reader->stream.position;
    size_t limit = json_record_max_bytes(reader->job);
    if (frame.text.size > JSON_POINT_MAX_BYTES && limit > JSON_POINT_MAX_BYTES &&
        !json_stream_frame(&reader->stream, limit, &frame, error)) {
        return false;
    }
    frame.text = frame.end == FRAME_CLOSED ? frame.text : without_later_records(frame.text);
    if (frame.text.size > limit) {
        return skip_oversize(reader, error);
    }
    if (json_stream_check(&reader->stream, frame, error)) {
        return read_record(reader, frame, is_alone, error);
    }
    return job_skip_row(reader->job, ROW_BAD, NULL, start.line, error) &&
           skip_to_next_record(&reader->stream, error);
}

static bool read_top_value(struct json_reader *reader, bool is_first, struct error *error) {
    struct spool_reader *input = &reader->stream.reader;
    struct json_frame frame;
    if (!json_stream_frame(&reader->stream, JSON_POINT_MAX_BYTES, &frame, error) ||
        (is_first && !window_fill(input, frame.text.size + TRAILING_SPACE_BYTES, error))) {
        return false;
    }
    frame.text.data = input->ready.data; /* filling may have moved it */
    bool is_alone = is_first && window_is_last(input) &&
                    text_after_comments(slice_after(input->ready, frame.text.size)).size == 0;
    struct slice object = buffer_slice(&reader->stream.compact);
    bool may_be_alone = is_alone || (is_first && frame.end != FRAME_CLOSED);
    if (!json_list_find(reader->job, object, may_be_alone, &reader->list_path, error)) {
        return false;
    }
    if (reader->list_path.size > 0) {
        return read_container(reader, buffer_slice(&reader->list_path), error);
    }
    return read_top_record(reader, frame, is_alone, error);
}

/* Passes over what may stand between top-level values. Commas do where an array was cut up. */
static bool skip_filler(struct json_stream *stream, int *next, struct error *error) {
    while (json_stream_peek(stream, next, error) &&
           window_fill(&stream->reader, sizeof "```", error)) {
        if (*next == RECORD_SEPARATOR || *next == ',') {
            json_stream_consume(stream, 1);
        } else if (*next == '{' || !line_is_comment(stream->reader.ready)) {
            return true;
        } else if (!json_stream_skip_line(stream, error)) {
            break;
        }
    }
    return false;
}

static bool read_all(struct json_reader *reader, struct error *error) {
    struct slice named = reader->job->options->records_path;
    if (named.size > 0) {
        buffer_append_byte(&reader->list_path, '.');
        json_view_escape(&reader->list_path, named);
    }
    int next;
    for (bool is_first = true; skip_filler(&reader->stream, &next, error); is_first = false) {
        if (next == JSON_STREAM_END && named.size > 0 && !reader->has_found_list) {
            return FAIL(error, ERROR_BAD_PARAMETER, "%s: there is no list \"%.*s\"",
                        JOB_OPTION(reader->job, "records", NULL), SLICE_SHOWN(named));
        }
        if (next == JSON_STREAM_END) {
            return true;
        }
        struct slice path = next == '[' ? SLICE("") : buffer_slice(&reader->list_path);
        bool is_container = next == '[' || (next == '{' && named.size > 0);
        bool is_read = is_container ? read_container(reader, path, error)
                                    : read_top_value(reader, is_first, error);
        if (!is_read) {
            return false;
        }
    }
    return false;
}

bool json_read_points(struct import_job *job, struct utf8_text text, struct error *error) {
    struct json_reader reader = {.job = job,
                                 .stream = {.reader = text_reader(text), .position = TEXT_START},
                                 .points = {.job = job}};
    job_begin_stage(job, 1);
    bool ok = read_all(&reader, error);
    spool_reader_free(&reader.stream.reader);
    buffer_free(&reader.stream.compact);
    buffer_free(&reader.list_path);
    json_point_reader_free(&reader.points);
    return ok;
}
