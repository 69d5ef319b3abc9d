#include "proto/import/position/coordinate.h"

#include "base/memory.h"
#include "proto/import/position/angle.h"

/* The sphere that defines EPSG:3857; not the one that distances are measured on. */
static const double MERCATOR_RADIUS_M = 6378137;

bool value_is_missing(struct slice text) {
    static const char *const MARKS[] = {"", "\\N", "null", "NA", "N/A", "#N/A", "none", "-"};
    text = slice_trim(text);
    for (size_t at = 0; at < COUNT_OF(MARKS); at++) {
        if (slice_is_caseless(text, MARKS[at])) {
            return true;
        }
    }
    return false;
}

static bool read_mercator(struct import_job *job, double metres, struct slice text, enum axis axis,
                          int32_t *units, struct error *error) {
    double radians = metres / MERCATOR_RADIUS_M;
    /* The world's edge is often rounded up to the metre. */
    if (axis == AXIS_LON && fabs(metres) > ceil(M_PI * MERCATOR_RADIUS_M)) {
        return FAIL(error, ERROR_BAD_BODY,
                    "x must be between -20037509 and 20037509 metres in Web Mercator, got %.*s",
                    SLICE_SHOWN(text));
    }
    job->has_seen_metres |= fabs(metres) > 180;
    double degrees = (axis == AXIS_LON ? radians : atan(sinh(radians))) * 180 / M_PI;
    *units = units_of_degrees(fmax(-180, fmin(180, degrees)));
    return true;
}

static bool fail_out_of_range(struct import_job *job, double value, struct slice text,
                              enum axis axis, struct error *error) {
    int limit = axis == AXIS_LAT ? 90 : 180;
    if (fabs(value) >= 1000) {
        error_set(error, ERROR_BAD_BODY,
                  "; this looks like projected metres or a lost decimal mark. " PROJECTION_ADVICE,
                  JOB_OPTION(job, "crs", NULL));
    } else if (axis == AXIS_LAT && fabs(value) <= 180) {
        error_set(error, ERROR_BAD_BODY, "; are lat and lon swapped?");
    } else if (axis == AXIS_LON && value > 0 && value <= 360) {
        error_set(error, ERROR_BAD_BODY, "; if longitudes run from 0 to 360, subtract 360");
    } else {
        error_set(error, ERROR_BAD_BODY, "%s", "");
    }
    error_prefix(error, "%s must be between -%d and %d, got %.*s", axis_name(axis), limit, limit,
                 SLICE_SHOWN(text));
    return false;
}

bool coordinate_read_unusual(struct import_job *job, struct slice text, enum axis axis,
                             int32_t *units, struct error *error) {
    struct angle angle = {0};
    bool is_angle = angle_parse(text, &angle);
    struct slice decimal = {angle.decimal.text, angle.decimal.size};
    double value;
    if (slice_trim(text).size == 0) {
        return FAIL(error, ERROR_BAD_BODY, "%s is missing", axis_name(axis));
    }
    if (!is_angle || !number_parse(decimal, &value) || (job->is_web_mercator && angle.hemisphere)) {
        return FAIL(error, ERROR_BAD_BODY, "%s must be a number of %s, got \"%.*s\"",
                    axis_name(axis), job->is_web_mercator ? "metres" : "degrees",
                    SLICE_SHOWN(text));
    }
    if (job->is_web_mercator) {
        return read_mercator(job, value, text, axis, units, error);
    }
    if (angle.hemisphere && !strchr(axis == AXIS_LAT ? "NS" : "EW", angle.hemisphere)) {
        return FAIL(error, ERROR_BAD_BODY, "%s must be %s, got %.*s; are lat and lon swapped?",
                    axis_name(axis), axis == AXIS_LAT ? "north or south" : "east or west",
                    SLICE_SHOWN(text));
    }
    if (!number_parse_degrees(decimal, axis, "", units, error)) {
        return fail_out_of_range(job, value, text, axis, error);
    }
    return true;
}
