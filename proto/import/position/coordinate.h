/* One coordinate from a cell or a JSON value, with a message that says what a bad one looks like.
 */
#pragma once

#include "proto/import/job.h"
#include "proto/number.h"

/* Whether `text` is empty or a null marker, such as NULL, N/A or \N. */
bool value_is_missing(struct slice text);

/* For projected coordinates; its argument is projection_option. Every national grid lies within Web
 * Mercator's range, so to suggest that system would put the points in the wrong place. */
#define PROJECTION_ADVICE "The numbers do not tell their coordinate system, so you must name it: %s"

static inline const char *projection_option(const struct import_job *job) {
    return job->options->is_from_url
               ? "use zgeo import --crs EPSG:CODE, or crs=EPSG:3857 if you know that it is Web "
                 "Mercator"
               : "add --crs EPSG:CODE";
}

/* The slow half of coordinate_read. */
bool coordinate_read_unusual(struct import_job *job, struct slice text, enum axis axis,
                             int32_t *units, struct error *error);

/* Reads degrees in any spelling of angle.h, or metres if the job is in Web Mercator. Other systems
 * need both axes at once. */
static inline bool coordinate_read(struct import_job *job, struct slice text, enum axis axis,
                                   int32_t *units, struct error *error) {
    if (!job->crs.is_projected && number_parse_degrees(text, axis, "", units, error)) {
        return true;
    }
    return coordinate_read_unusual(job, text, axis, units, error);
}

bool coordinates_reproject(struct import_job *job, struct slice lat, struct slice lon,
                           struct point *point, enum axis *failed, struct error *error);

/* Reads a position in the job's system. Sets *failed to the axis to blame for a failure. */
static inline bool coordinates_read(struct import_job *job, struct slice lat, struct slice lon,
                                    struct point *point, enum axis *failed, struct error *error) {
    *failed = AXIS_LAT;
    if (job->crs.epsg_code != 0 && job->crs.epsg_code != EPSG_WEB_MERCATOR) {
        return coordinates_reproject(job, lat, lon, point, failed, error);
    }
    if (!coordinate_read(job, lat, AXIS_LAT, &point->lat, error)) {
        return false;
    }
    *failed = AXIS_LON;
    return coordinate_read(job, lon, AXIS_LON, &point->lon, error);
}

static inline const char *axis_name(enum axis axis) {
    return axis == AXIS_LAT ? "lat" : "lon";
}

static inline int32_t *point_axis(struct point *point, enum axis axis) {
    return axis == AXIS_LAT ? &point->lat : &point->lon;
}
