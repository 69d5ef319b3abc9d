/* From a file or a body to a batch, for `zgeo import` and the bulk route. */
#pragma once

#include <stdatomic.h>

#include "proto/import/import.h"
#include "store/write/apply.h"

/* Set what applies, and zero the rest. */
struct ingest {
    struct batch *batch;
    const atomic_bool *is_cancelled;
    void (*progress)(void *context, double share);
    void *context;
};

/* Adds the records of `input` to a BATCH_PUT or a BATCH_PATCH_MANY, and gives it the options that
 * the store must know. */
bool ingest_read(struct ingest *ingest, const struct spool *input,
                 const struct import_options *options, struct import_report *report,
                 struct error *error);

/* Counts the points that the batch itself replaced as updated, and the patches that found no point
 * as skipped, and warns of both. */
void ingest_complete_report(struct write *write, struct import_report *report);

/* Whether a warning about a BATCH_PUT is from that function, and not from the reader. */
bool ingest_warning_is_of_store(struct slice warning);
