/* Points from JSON: any sequence of points, arrays of points and FeatureCollections. Only one
 * point is in memory at a time. */
#pragma once

#include "proto/import/job.h"
#include "proto/import/text/window.h"

bool json_read_points(struct import_job *job, struct utf8_text text, struct error *error);
