/* The pipeline: decompress, convert to UTF-8, detect the format, parse. Each stage is a whole pass
 * over a spool, not a filter on a stream, because the last byte can change how the first is read:
 * one invalid byte rules out UTF-8, and one leading zero makes a column text. */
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

static bool choose_format(struct import_job *job, struct utf8_text text, enum import_format *format,
                          struct error *error) {
    struct spool_reader reader = text_reader(text);
    bool ok = window_fill(&reader, WINDOW_HEAD_BYTES, error);
    if (ok && window_is_last(&reader) && slice_trim(reader.ready).size == 0) {
        ok = FAIL(error, ERROR_BAD_BODY, "the input is empty; expected JSON, GeoJSON or CSV");
    }
    if (ok) {
        ok = import_format_detect(reader.ready, job->options, format, error);
    }
    spool_reader_free(&reader);
    return ok;
}

static bool read_text(struct import_job *job, struct utf8_text text, struct error *error) {
    enum import_format format;
    if (!choose_format(job, text, &format, error)) {
        return false;
    }
    if (format == IMPORT_FORMAT_JSON) {
        return json_read_points(job, text, error);
    }
    return table_read_points(job, text, format, error);
}

bool import_read(const struct spool *input, const struct import_options *options,
                 const struct import_sink *sink, struct import_report *report,
                 struct error *error) {
    struct import_job job = {.options = options,
                             .sink = sink,
                             .report = report,
                             .is_web_mercator = options->is_web_mercator};
    /* These two stay empty for plain UTF-8, which is read where it is. */
    struct spool inflated = spool_in(options->temp_directory);
    struct spool converted = spool_in(options->temp_directory);
    struct utf8_text text;
    bool ok = gzip_decompress_if_needed(&job, &input, &inflated, error) &&
              encoding_to_utf8(&job, input, &converted, &text, error) &&
              read_text(&job, text, error) && job_finish(&job, error);
    spool_free(&inflated);
    spool_free(&converted);
    if (ok && sink->progress) {
        sink->progress(sink->context, 1);
    }
    return ok;
}
