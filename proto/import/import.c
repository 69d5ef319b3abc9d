/* The pipeline: decompress, convert to UTF-8, detect the format, parse. Each stage is a whole pass
 * over a spool, not a filter on a stream, because the last byte can change how the first is read:
 * one invalid byte rules out UTF-8, and one leading zero makes a column text. */
#include "proto/import/import.h"

#include "proto/import/form.h"
#include "proto/import/format.h"
#include "proto/import/gis_format.h"
#include "proto/import/job.h"
#include "proto/import/json/point.h"
#include "proto/import/json/reader.h"
#include "proto/import/position/crs.h"
#include "proto/import/shape.h"
#include "proto/import/table/reader.h"
#include "proto/import/text/encoding.h"
#include "proto/import/text/gzip.h"
#include "proto/import/text/window.h"

void import_report_free(struct import_report *report) {
    buffer_free(&report->warnings);
    buffer_free(&report->notes);
    *report = (struct import_report){0};
}

/* Sets *format, and fills `json` if the text is a form. */
static bool choose_format(struct import_job *job, struct utf8_text text, enum import_format *format,
                          struct buffer *json, struct error *error) {
    struct spool_reader reader = text_reader(text);
    bool ok = window_fill(&reader, WINDOW_HEAD_BYTES, error);
    if (ok && window_is_last(&reader) && slice_trim(reader.ready).size == 0) {
        spool_reader_free(&reader);
        if (!job->options->holds_centres) {
            return FAIL(error, ERROR_BAD_BODY, "the input is empty; expected JSON, GeoJSON or CSV");
        }
        job->has_seen_list = true; /* NDJSON of no lines */
        *format = IMPORT_FORMAT_JSON;
        return true;
    }
    if (ok) {
        ok = import_format_detect(reader.ready, job->options, format, error);
    }
    if (ok && *format == IMPORT_FORMAT_FORM) {
        uint64_t size = spool_reader_left(&reader);
        ok = size <= json_record_max_bytes(job) ? window_fill(&reader, size, error)
                                                : json_point_fail_too_large(job, error);
        if (ok) {
            ok = form_to_json(json, reader.ready, error);
        }
    }
    spool_reader_free(&reader);
    return ok;
}

static bool read_text(struct import_job *job, struct utf8_text text, struct error *error) {
    enum import_format format;
    struct spool form = {0};
    if (!choose_format(job, text, &format, &form.tail, error)) {
        spool_free(&form);
        return false;
    }
    if (format == IMPORT_FORMAT_FORM) {
        bool is_read = json_read_points(job, (struct utf8_text){&form, 0}, error);
        spool_free(&form);
        return is_read;
    }
    if (format == IMPORT_FORMAT_JSON) {
        return json_read_points(job, text, error);
    }
    return table_read_points(job, text, format, error);
}

static bool check_not_for_gdal(struct import_job *job, const struct spool *input,
                               struct error *error) {
    enum gis_format format;
    if (!gis_format_detect(input, &format, error)) {
        return false;
    }
    if (format == GIS_NONE) {
        return true;
    }
    job->report->needs_command = true;
    bool is_import = !job->yields_patches && !job->options->holds_centres;
    return FAIL(error, ERROR_BAD_BODY, "the input is %s, which only the command reads%s",
                gis_format_description(format),
                is_import ? "" : ", to store it; save it as CSV or GeoJSON");
}

bool import_read(const struct spool *input, const struct import_options *options,
                 const struct import_sink *sink, struct import_report *report,
                 struct error *error) {
    struct import_job job = {.options = options,
                             .sink = sink,
                             .report = report,
                             .max_inflated_bytes = options->max_inflated_bytes,
                             .yields_patches = sink->accept_patch != NULL};
    /* These two stay empty for plain UTF-8, which is read where it is. */
    struct spool inflated = {.directory = options->temp_directory, .share = input->share};
    struct spool converted = spool_beside(&inflated);
    struct utf8_text text;
    bool ok =
        crs_begin_job(&job, error) && gzip_decompress_if_needed(&job, &input, &inflated, error) &&
        check_not_for_gdal(&job, input, error) &&
        encoding_to_utf8(&job, input, &converted, &text, error) && read_text(&job, text, error) &&
        shape_finish_job(&job, error) && job_finish(&job, error);
    if (ok) {
        crs_warn_of_doubts(&job);
    }
    job_free(&job);
    spool_free(&inflated);
    spool_free(&converted);
    if (ok && sink->progress) {
        sink->progress(sink->context, 1);
    }
    return ok;
}
