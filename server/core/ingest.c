#include "server/core/ingest.h"

#include <inttypes.h>

static bool check_not_cancelled(const struct ingest *ingest, struct error *error) {
    if (ingest->is_cancelled && atomic_load_explicit(ingest->is_cancelled, memory_order_relaxed)) {
        return FAIL(error, ERROR_UNAVAILABLE, "the server is stopping; nothing was stored");
    }
    return true;
}

static bool accept_point(void *context, const struct record *record, struct error *error) {
    const struct ingest *ingest = context;
    if (!check_not_cancelled(ingest, error)) {
        return false;
    }
    return batch_add_point(ingest->batch, record, error);
}

static bool accept_patch(void *context, struct slice id, const struct record_patch *patch,
                         struct error *error) {
    const struct ingest *ingest = context;
    if (!check_not_cancelled(ingest, error)) {
        return false;
    }
    return batch_add_patch(ingest->batch, id, patch, error);
}

static void forward_progress(void *context, double share) {
    const struct ingest *ingest = context;
    ingest->progress(ingest->context, share);
}

bool ingest_read(struct ingest *ingest, const struct spool *input,
                 const struct import_options *options, struct import_report *report,
                 struct error *error) {
    bool is_patch = ingest->batch->kind == BATCH_PATCH_MANY;
    batch_set_row_kind(ingest->batch, options->holds_shapes ? KIND_SHAPES : KIND_POINTS);
    ingest->batch->options.replaces = options->replaces;
    ingest->batch->options.skips_missing = is_patch && options->skips_bad_rows;
    struct import_sink sink = {.accept = accept_point,
                               .accept_patch = is_patch ? accept_patch : NULL,
                               .progress = ingest->progress ? forward_progress : NULL,
                               .context = ingest};
    return import_read(input, options, &sink, report, error);
}

#define REPEATED_ID " a repeated id;"

bool ingest_warning_is_of_store(struct slice warning) {
    return slice_contains(warning, SLICE(REPEATED_ID));
}

static void warn_of_repeated_ids(const struct write *write, struct buffer *warnings) {
    const char *noun = kind_noun(write->batch.options.kind);
    uint64_t count = write->result.repeated;
    buffer_printf(warnings, "%" PRIu64 " %s%s" REPEATED_ID " of %ss with one id, the last was kept",
                  count, noun, count == 1 ? " has" : "s have", noun);
    if (write->repeated_id[0] != '\0') {
        buffer_printf(warnings, ". One is \"%s\"; the option id takes ids from elsewhere",
                      write->repeated_id);
    }
    buffer_append_byte(warnings, '\n');
}

void ingest_complete_report(struct write *write, struct import_report *report) {
    struct write_result *result = &write->result;
    enum collection_kind kind = write->batch.options.kind;
    if (result->missing > 0) {
        report->skipped += result->missing;
        buffer_printf(&report->warnings,
                      "skipped %" PRIu64 " %s whose id is not stored; upsert adds those that have "
                      "%s\n",
                      result->missing, result->missing == 1 ? "row" : "rows",
                      kind == KIND_SHAPES ? "a geometry" : "lat and lon");
    }
    if (result->repeated > 0) {
        result->updated += result->repeated;
        warn_of_repeated_ids(write, &report->warnings);
    }
}
