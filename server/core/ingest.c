#include "server/core/ingest.h"

#include <inttypes.h>

static bool accept_point(void *context, const struct record *record, struct error *error) {
    const struct ingest *ingest = context;
    if (ingest->is_cancelled && atomic_load_explicit(ingest->is_cancelled, memory_order_relaxed)) {
        return FAIL(error, ERROR_UNAVAILABLE, "the server is stopping; nothing was stored");
    }
    return batch_add_point(ingest->batch, record, error);
}

static void forward_progress(void *context, double share) {
    const struct ingest *ingest = context;
    ingest->progress(ingest->context, share);
}

bool ingest_read(struct ingest *ingest, const struct spool *input,
                 const struct import_options *options, struct import_report *report,
                 struct error *error) {
    struct import_sink sink = {.accept = accept_point,
                               .progress = ingest->progress ? forward_progress : NULL,
                               .context = ingest};
    return import_read(input, options, &sink, report, error);
}

void ingest_account_for_repeats(struct write_result *result, struct import_report *report) {
    if (result->repeated > 0) {
        result->updated += result->repeated;
        buffer_printf(&report->warnings,
                      "%" PRIu64 " %s a repeated id; of points with one id, the last was kept\n",
                      result->repeated, result->repeated == 1 ? "point has" : "points have");
    }
}
