/* Points from CSV, TSV and GeoNames dumps. */
#pragma once

#include "proto/import/format.h"
#include "proto/import/job.h"
#include "proto/import/text/window.h"

/* Reads the text twice if it has property columns: first for their types, then for the points. */
bool table_read_points(struct import_job *job, struct utf8_text text, enum import_format format,
                       struct error *error);
