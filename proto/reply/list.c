#include "proto/reply/list.h"

#include <inttypes.h>

#include "proto/json_text.h"
#include "proto/number.h"

void list_append_start(struct buffer *out, enum format format, const char *name) {
    if (format == FORMAT_JSON) {
        buffer_append(out, SLICE("{\""));
        buffer_append_text(out, name);
        buffer_append(out, SLICE("\":["));
    } else if (format == FORMAT_GEOJSON) {
        buffer_append(out, SLICE("{\"type\":\"FeatureCollection\",\"features\":["));
    }
}

void list_append_end(struct buffer *out, enum format format, struct slice next,
                     struct reply_extras extras) {
    if (!format_is_json(format)) {
        return;
    }
    if (next.size > 0) {
        buffer_append(out, SLICE("],\"next\":\""));
        buffer_append(out, next);
        buffer_append_byte(out, '"');
    } else {
        buffer_append(out, SLICE("],\"next\":null"));
    }
    list_append_extras(out, extras);
    buffer_append_byte(out, '}');
}

void list_append_box(struct buffer *out, struct box box) {
    const int32_t sides[] = {box.west, box.south, box.east, box.north};
    for (size_t at = 0; at < 4; at++) {
        if (at > 0) {
            buffer_append_byte(out, ',');
        }
        number_append_degrees(out, sides[at]);
    }
}

static void append_step(struct buffer *out, const struct trace *trace,
                        const struct trace_step *step) {
    buffer_printf(out,
                  "{\"name\":\"%s\",\"rows\":%" PRIu64 ",\"seeks\":%" PRIu64 ",\"results\":%" PRIu64
                  ",\"tier_cells\":%" PRIu64 ",\"boxes\":[",
                  step->name, step->rows, step->seeks, step->results, step->tier_cells);
    for (size_t at = 0; at < step->box_count; at++) {
        buffer_append_text(out, at > 0 ? ",[" : "[");
        list_append_box(out, trace->boxes[step->first_box + at]);
        buffer_append_byte(out, ']');
    }
    buffer_append_text(out, "]}");
}

static void append_conditions(struct buffer *out, const struct trace *trace) {
    buffer_append_text(out, ",\"term\":");
    json_text_append_string(out, trace_condition_text(trace, 0));
    buffer_append_text(out, ",\"conditions\":[");
    for (size_t at = 0; at < trace->condition_count; at++) {
        const struct trace_condition *condition = &trace->conditions[at];
        buffer_append_text(out, at > 0 ? ",{\"condition\":" : "{\"condition\":");
        json_text_append_string(out, trace_condition_text(trace, at));
        buffer_printf(out, ",\"use\":\"%s\",\"postings\":%" PRIu64 ",\"lists\":%zu}",
                      at == 0                  ? "lead"
                      : condition->is_excluded ? "subtract"
                                               : "intersect",
                      condition->postings, condition->lists);
    }
    buffer_append_byte(out, ']');
}

static void append_plan(struct buffer *out, const struct trace *trace) {
    uint64_t rows = 0;
    uint64_t seeks = 0;
    buffer_append_text(out, ",\"plan\":{\"steps\":[");
    for (size_t at = 0; at < trace->step_count; at++) {
        buffer_append_text(out, at > 0 ? "," : "");
        append_step(out, trace, &trace->steps[at]);
        rows += trace->steps[at].rows;
        seeks += trace->steps[at].seeks;
    }
    buffer_printf(out, "],\"rows\":%" PRIu64 ",\"seeks\":%" PRIu64 ",\"checked\":%" PRIu64, rows,
                  seeks, trace->checked_rows);
    buffer_printf(out, ",\"driver\":\"%s\"", trace->condition_count > 0 ? "postings" : "area");
    if (trace->condition_count > 0) {
        append_conditions(out, trace);
    }
    buffer_append_byte(out, '}');
}

void list_append_extras(struct buffer *out, struct reply_extras extras) {
    warnings_append_member(out, extras.warnings);
    if (extras.trace) {
        append_plan(out, extras.trace);
    }
}
