/* Decompresses gzip into a spool, since the passes that follow read it more than once. */
#pragma once

#include "proto/import/job.h"

/* A file may grow to this many bytes plus this many times its compressed size. Real data shrinks 3
 * to 30 times; the limit keeps a small upload from filling the disk. */
enum { GZIP_FREE_BYTES = 64 * 1024 * 1024, GZIP_MAX_RATIO = 200 };

/* If **input is gzip, of one member or several, fills `expanded` and points *input at it. */
bool gzip_decompress_if_needed(struct import_job *job, const struct spool **input,
                               struct spool *inflated, struct error *error);
