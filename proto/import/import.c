#include "proto/import/import.h"

#include "proto/import/format.h"
#include "proto/import/job.h"
#include "proto/import/json/reader.h"
#include "proto/import/table/reader.h"
#include "proto/import/text/encoding.h"
#include "proto/import/text/gzip.h"
#include "proto/import/text/window.h"

void import_report_free(struct import_report *report) {
    buffer_free(&report->warnings);
    buffer_free(&report->notes);
    *report = (struct import_report){0};
}

static bool choose_format(struct import_job *job, struct text text, enum import_format *format,
                          struct error *error) {
    struct spool_reader reader = text_reader(text);
    bool ok = window_fill(&reader, WINDOW_HEAD_BYTES, error);
    if (ok && window_is_last(&reader) && slice_trim(reader.ready).size == 0) {
        ok = FAIL(error, ERROR_BAD_BODY, "the input is empty; expected JSON, GeoJSON or CSV");
    }
    ok = ok && format_choose(reader.ready, job->options, format, error);
    spool_reader_free(&reader);
    return ok;
}

static bool read_text(struct import_job *job, struct text text, struct error *error) {
    enum import_format format;
    if (!choose_format(job, text, &format, error)) {
        return false;
    }
    return format == FORMAT_JSON ? json_read_points(job, text, error)
                                 : table_read_points(job, text, format, error);
}

bool import_read(const struct spool *input, const struct import_options *options,
                 const struct import_sink *sink, struct import_report *report,
                 struct error *error) {
    struct import_job job = {.options = options,
                             .sink = sink,
                             .report = report,
                             .is_web_mercator = options->is_web_mercator};
    /* These two stay empty for plain UTF-8, which is read where it is. */
    struct spool expanded = spool_in(options->temp_directory);
    struct spool converted = spool_in(options->temp_directory);
    struct text text;
    bool ok = gzip_expand_if_packed(&job, &input, &expanded, error) &&
              encoding_to_utf8(&job, input, &converted, &text, error) &&
              read_text(&job, text, error) && job_finish(&job, error);
    spool_free(&expanded);
    spool_free(&converted);
    if (ok && sink->progress) {
        sink->progress(sink->context, 1);
    }
    return ok;
}
