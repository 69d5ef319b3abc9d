/* Objects that hold a list of records instead of being one, such as a FeatureCollection. */
#pragma once

#include "proto/import/job.h"

/* Sets *path to that of the list, with a dot before each key, or empties it if `object` is a
 * record. `object` is minified but unchecked, and may be only the start of a long one. Unless it
 * `is_alone` in the input, it must be a FeatureCollection or a page of results. */
bool json_list_find(struct import_job *job, struct slice object, bool is_alone, struct buffer *path,
                    struct error *error);

/* The name or code in a member such as "crs", or an empty slice. */
struct slice json_list_crs_name(struct slice crs);
