/* One coordinate from a cell or a JSON value, with a message that says what a bad one looks like.
 */
#pragma once

#include "proto/import/job.h"
#include "proto/number.h"

/* Whether `text` is empty or a null marker, such as NULL, N/A or \N. */
bool value_is_missing(struct slice text);

/* The slow half of coordinate_read. */
bool coordinate_read_unusual(struct import_job *job, struct slice text, enum axis axis,
                             int32_t *units, struct error *error);

/* Reads degrees in any spelling of angle.h, or metres if the job is in Web Mercator. */
static inline bool coordinate_read(struct import_job *job, struct slice text, enum axis axis,
                                   int32_t *units, struct error *error) {
    if (!job->is_web_mercator && number_parse_degrees(text, axis, "", units, error)) {
        return true;
    }
    return coordinate_read_unusual(job, text, axis, units, error);
}

static inline const char *axis_name(enum axis axis) {
    return axis == AXIS_LAT ? "lat" : "lon";
}

static inline int32_t *point_axis(struct point *point, enum axis axis) {
    return axis == AXIS_LAT ? &point->lat : &point->lon;
}
