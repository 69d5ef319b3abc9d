#include "server/intake.h"

#include <inttypes.h>

static bool accept_point(void *context, const struct record *record, struct error *error) {
    const struct intake *intake = context;
    if (intake->is_cancelled && atomic_load_explicit(intake->is_cancelled, memory_order_relaxed)) {
        return FAIL(error, ERROR_UNAVAILABLE, "the server is stopping; nothing was stored");
    }
    return batch_add_point(intake->batch, record, error);
}

static void pass_on_progress(void *context, double share) {
    const struct intake *intake = context;
    intake->progress(intake->context, share);
}

bool intake_read(struct intake *intake, const struct spool *input,
                 const struct import_options *options, struct import_report *report,
                 struct error *error) {
    struct import_sink sink = {accept_point, intake->progress ? pass_on_progress : NULL, intake};
    return import_read(input, options, &sink, report, error);
}

void intake_account_for_repeats(struct write_result *result, struct import_report *report) {
    if (result->repeated > 0) {
        result->updated += result->repeated;
        buffer_printf(&report->warnings,
                      "%" PRIu64 " %s a repeated id; of points with one id, the last was kept\n",
                      result->repeated, result->repeated == 1 ? "point has" : "points have");
    }
}
