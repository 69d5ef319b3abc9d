/* Objects that hold a list of points instead of being one, such as a FeatureCollection. */
#pragma once

#include "proto/import/job.h"

/* Finds the member that holds the list, and counts members from 0 to give its *index. `object` is
 * unparsed text, and may be only the start of a long object. If it `is_alone` in the input, the
 * list may have any name. */
bool json_wrapper_find_list(const struct import_job *job, struct slice object, bool is_alone,
                            size_t *index);

/* Follows the "crs" member that GeoJSON had before RFC 7946. `crs` is compact JSON. */
bool json_wrapper_apply_crs(struct import_job *job, struct slice crs, struct error *error);
