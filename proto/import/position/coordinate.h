/* One coordinate from a cell or a JSON value, with a message that says what a bad one looks like.
 */
#pragma once

#include "proto/import/job.h"
#include "proto/number.h"

/* Whether `text` is empty or a null marker, such as NULL, N/A or \N. */
bool value_is_missing(struct slice text);

/* For projected coordinates; its argument is the crs option. Every national grid lies within Web
 * Mercator's range, so to suggest that system would put the points in the wrong place. */
#define PROJECTION_ADVICE                                                                          \
    "The numbers do not tell their coordinate system, so you must name it: convert them with "     \
    "ogr2ogr -s_srs SYSTEM -t_srs EPSG:4326, or use %s if you know that it is Web Mercator"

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
