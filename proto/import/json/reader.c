#include "proto/import/json/reader.h"

#include <inttypes.h>

#include "proto/import/format.h"
#include "proto/import/json/point.h"
#include "proto/import/json/stream.h"
#include "proto/import/json/wrapper.h"

/* RFC 8142 puts a record separator before each feature. */
enum { RECORD_SEPARATOR = 0x1E, POINTS_PER_PROGRESS = 1024, TRAILING_SPACE_BYTES = 4096 };

struct json_reader {
    struct import_job *job;
    struct json_stream stream;
    struct json_point_reader points;
    struct buffer compact;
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

static bool frame_next(struct json_reader *reader, struct json_frame *frame, struct error *error) {
    return json_stream_frame(&reader->stream, JSON_POINT_MAX_BYTES, frame, error);
}

static bool is_oversize(struct json_frame frame) {
    return frame.text.size > JSON_POINT_MAX_BYTES;
}

static bool compact(struct json_reader *reader, struct slice text, struct error *error) {
    reader->compact.size = 0;
    return json_text_compact(&reader->compact, text, reader->stream.position, error);
}

/* A Feature whose geometry alone runs past the limit is a border or a coast, not a bad point. */
static bool is_cut_in_geometry(struct slice text) {
    struct slice rest = slice_after(text, 1);
    struct slice key = {0};
    struct json_frame value = {0};
    while (json_frame_next_member(&rest, &key, &value) && value.end == FRAME_CLOSED) {
    }
    return value.end == FRAME_OPEN && slice_is(key, "geometry");
}

static bool skip_oversize(struct json_reader *reader, struct slice text, struct error *error) {
    struct text_position start = reader->stream.position;
    enum row_outcome outcome = is_cut_in_geometry(text) ? ROW_NOT_A_POINT : ROW_BAD;
    json_point_check_size(text.size, error);
    prefix_position(start, error);
    return job_skip_row(reader->job, outcome, start.line, error) &&
           json_stream_skip_value(&reader->stream, error);
}

/* Reads the value in `reader->compact`, which the stream is still at the start of. */
static bool emit_point(struct json_reader *reader, bool is_alone, struct error *error) {
    struct text_position start = reader->stream.position;
    if (++reader->seen % POINTS_PER_PROGRESS == 0) {
        job_progress(reader->job, &reader->stream.reader);
    }
    struct record record;
    enum row_outcome outcome =
        json_point_read(&reader->points, buffer_slice(&reader->compact), &record, error);
    if (outcome == ROW_POINT) {
        return job_accept(reader->job, &record, start.line, error);
    }
    if (is_alone && (outcome != ROW_BAD || !reader->job->options->skips_bad_rows)) {
        return false;
    }
    prefix_position(start, error);
    return job_skip_row(reader->job, outcome, start.line, error);
}

static bool read_element(struct json_reader *reader, struct error *error) {
    struct json_frame frame;
    if (!frame_next(reader, &frame, error)) {
        return false;
    }
    if (is_oversize(frame)) {
        return skip_oversize(reader, frame.text, error);
    }
    /* Without its closing bracket there is no telling where the next element starts. */
    bool ok = compact(reader, frame.text, error)
                  ? emit_point(reader, false, error)
                  : frame.end == FRAME_CLOSED && job_skip_row(reader->job, ROW_BAD, 0, error);
    json_stream_consume(&reader->stream, frame.text.size);
    return ok;
}

/* Moves to the next item of an array or object, or past its end. The stream is at the opening
 * bracket if `is_first`, and else after an item. */
static bool step(struct json_reader *reader, char closer, bool is_first, bool *has_item,
                 struct error *error) {
    struct json_stream *stream = &reader->stream;
    int next;
    json_stream_consume(stream, is_first);
    if (!json_stream_peek(stream, &next, error)) {
        return false;
    }
    *has_item = next != closer;
    if (!is_first && next != closer && next != ',') {
        return fail_expecting(reader, closer == ']' ? "',' or ']'" : "',' or '}'", error);
    }
    json_stream_consume(stream, !is_first || !*has_item);
    if (!*has_item) {
        return true;
    }
    return json_stream_peek(stream, &next, error) &&
           ((next != closer && next != ',' && next != JSON_STREAM_END) ||
            fail_expecting(reader, is_first ? "a value" : "a value after the comma", error));
}

static bool read_array(struct json_reader *reader, struct error *error) {
    bool has_item;
    for (bool is_first = true; step(reader, ']', is_first, &has_item, error); is_first = false) {
        if (!has_item) {
            return true;
        }
        if (!read_element(reader, error)) {
            return false;
        }
    }
    return false;
}

/* Checks and consumes a value that is not a point. It is left in `reader->compact`. */
static bool pass_value(struct json_reader *reader, struct error *error) {
    struct json_frame frame;
    if (!frame_next(reader, &frame, error)) {
        return false;
    }
    if (is_oversize(frame)) {
        reader->compact.size = 0;
        return json_stream_skip_value(&reader->stream, error);
    }
    bool ok = compact(reader, frame.text, error);
    json_stream_consume(&reader->stream, frame.text.size);
    return ok;
}

static bool read_wrapper_member(struct json_reader *reader, bool is_list, struct error *error) {
    struct json_stream *stream = &reader->stream;
    int next;
    if (!slice_starts_with(stream->reader.ready, SLICE("\""))) {
        return fail_expecting(reader, "a key in double quotes", error);
    }
    if (!pass_value(reader, error) || !json_stream_peek(stream, &next, error)) {
        return false;
    }
    if (next != ':') {
        return fail_expecting(reader, "':'", error);
    }
    bool is_crs = slice_is(buffer_slice(&reader->compact), "\"crs\"");
    json_stream_consume(stream, 1);
    if (!json_stream_peek(stream, &next, error)) {
        return false;
    }
    if (is_list && next == '[') {
        return read_array(reader, error);
    }
    return pass_value(reader, error) &&
           (!is_crs || json_wrapper_apply_crs(reader->job, buffer_slice(&reader->compact), error));
}

static bool read_wrapper(struct json_reader *reader, size_t list_index, struct error *error) {
    bool has_item;
    for (size_t index = 0; step(reader, '}', index == 0, &has_item, error); index++) {
        if (!has_item) {
            return true;
        }
        if (!read_wrapper_member(reader, index == list_index, error)) {
            return false;
        }
    }
    return false;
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
static struct slice without_later_records(struct json_frame frame) {
    struct slice line = slice_head(frame.text, line_size(frame.text));
    struct slice rest = slice_trim(slice_after(frame.text, line.size));
    bool runs_on = slice_starts_with(rest, SLICE("{")) && byte_ends_line(rest.data[-1]);
    return frame.end != FRAME_CLOSED && runs_on ? line : frame.text;
}

static bool read_top_value(struct json_reader *reader, bool is_first, struct error *error) {
    struct spool_reader *input = &reader->stream.reader;
    struct json_frame frame;
    if (!frame_next(reader, &frame, error) ||
        (is_first && !window_fill(input, frame.text.size + TRAILING_SPACE_BYTES, error))) {
        return false;
    }
    frame.text.data = input->ready.data; /* filling may have moved it */
    bool is_alone = is_first && window_is_last(input) &&
                    slice_trim(slice_after(input->ready, frame.text.size)).size == 0;
    size_t list_index;
    if (json_wrapper_find_list(reader->job, frame.text,
                               is_alone || (is_first && frame.end != FRAME_CLOSED), &list_index)) {
        return read_wrapper(reader, list_index, error);
    }
    frame.text = without_later_records(frame);
    if (is_oversize(frame)) {
        return skip_oversize(reader, frame.text, error);
    }
    if (!compact(reader, frame.text, error)) {
        return job_skip_row(reader->job, ROW_BAD, 0, error) &&
               skip_to_next_record(&reader->stream, error);
    }
    bool ok = emit_point(reader, is_alone, error);
    json_stream_consume(&reader->stream, frame.text.size);
    return ok;
}

/* Passes over what may stand between top-level values. Commas do where an array was cut up. */
static bool skip_filler(struct json_stream *stream, int *next, struct error *error) {
    while (json_stream_peek(stream, next, error) &&
           window_fill(&stream->reader, sizeof "```", error)) {
        if (*next == RECORD_SEPARATOR || *next == ',') {
            json_stream_consume(stream, 1);
        } else if (!line_is_comment(stream->reader.ready)) {
            return true;
        } else if (!json_stream_skip_line(stream, error)) {
            break;
        }
    }
    return false;
}

static bool read_all(struct json_reader *reader, struct error *error) {
    int next;
    for (bool is_first = true; skip_filler(&reader->stream, &next, error); is_first = false) {
        if (next == JSON_STREAM_END) {
            return true;
        }
        if (!(next == '[' ? read_array(reader, error) : read_top_value(reader, is_first, error))) {
            return false;
        }
    }
    return false;
}

static void note_unusual_keys(const struct json_reader *reader) {
    const struct json_point_reader *points = &reader->points;
    if (points->axis_keys[AXIS_LAT].size > 0) {
        job_note(reader->job, "lat from \"%.*s\", lon from \"%.*s\"",
                 SLICE_SHOWN(buffer_slice(&points->axis_keys[AXIS_LAT])),
                 SLICE_SHOWN(buffer_slice(&points->axis_keys[AXIS_LON])));
    }
    if (points->pair_key.size > 0) {
        job_note(reader->job, "lat and lon from \"%.*s\"",
                 SLICE_SHOWN(buffer_slice(&points->pair_key)));
    }
}

bool json_read_points(struct import_job *job, struct utf8_text text, struct error *error) {
    struct json_reader reader = {.job = job,
                                 .stream = {.reader = text_reader(text), .position = TEXT_START},
                                 .points = {.job = job}};
    job_begin_stage(job, 1);
    bool ok = read_all(&reader, error);
    note_unusual_keys(&reader);
    spool_reader_free(&reader.stream.reader);
    json_point_reader_free(&reader.points);
    buffer_free(&reader.compact);
    return ok;
}
