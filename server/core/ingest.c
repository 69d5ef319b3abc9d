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
    ingest->batch->options.replaces = options->replaces;
    ingest->batch->options.skips_missing = is_patch && options->skips_bad_rows;
    struct import_sink sink = {.accept = accept_point,
                               .accept_patch = is_patch ? accept_patch : NULL,
                               .progress = ingest->progress ? forward_progress : NULL,
                               .context = ingest};
    return import_read(input, options, &sink, report, error);
}

void ingest_complete_report(struct write_result *result, struct import_report *report) {
    if (result->missing > 0) {
        report->skipped += result->missing;
        buffer_printf(&report->warnings,
                      "skipped %" PRIu64 " %s whose id is not stored; upsert adds those that have "
                      "lat and lon\n",
                      result->missing, result->missing == 1 ? "row" : "rows");
    }
    if (result->repeated > 0) {
        result->updated += result->repeated;
        buffer_printf(&report->warnings,
                      "%" PRIu64 " %s a repeated id; of points with one id, the last was kept\n",
                      result->repeated, result->repeated == 1 ? "point has" : "points have");
    }
}
