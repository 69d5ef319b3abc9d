/* An import through a daemon. The files are read here, and their records go as one JSON array in
 * one request. So several files are still all or nothing, every option and message is as without a
 * daemon, and the daemon needs neither GDAL nor this version. */
#pragma once

#include "proto/import/import.h"
#include "server/cli/endpoint.h"
#include "server/cli/terminal.h"
#include "store/write/apply.h"

/* Set the first two members, and zero the rest. */
struct upload {
    struct spool body;
    struct progress_bar *bar;

    struct endpoint endpoint;
    uint64_t record_count;
};

bool upload_add_file(struct upload *upload, const struct spool *input,
                     const struct import_options *options, struct import_report *report,
                     struct error *error);

/* Fills `result`, and adds to `report` what only the store can know. */
bool upload_send(struct upload *upload, const char *collection,
                 const struct import_options *options, struct write_result *result,
                 struct import_report *report, struct error *error);

void upload_free(struct upload *upload);
