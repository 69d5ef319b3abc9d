#include "proto/import/position/coordinate.h"

#include <inttypes.h>

#include "base/memory.h"
#include "proto/import/position/angle.h"
#include "proto/import/position/grouped.h"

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
    job->crs.has_seen_metres |= fabs(metres) > 180;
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
                  projection_option(job));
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

static bool parse_coordinate(const struct import_job *job, struct slice text, enum axis axis,
                             struct angle *angle, double *value, struct error *error) {
    if (job->crs.is_projected && grouped_number_parse(text, value)) {
        return true;
    }
    bool is_angle = angle_parse(text, angle);
    struct slice decimal = {angle->decimal.text, angle->decimal.size};
    if (slice_trim(text).size == 0) {
        return FAIL(error, ERROR_BAD_BODY, "%s is missing", axis_name(axis));
    }
    if (!is_angle || !number_parse(decimal, value) ||
        (job->crs.is_projected && angle->hemisphere)) {
        return FAIL(error, ERROR_BAD_BODY, "%s must be a number of %s, got \"%.*s\"",
                    axis_name(axis), job->crs.is_projected ? "metres" : "degrees",
                    SLICE_SHOWN(text));
    }
    if (angle->hemisphere && !strchr(axis == AXIS_LAT ? "NS" : "EW", angle->hemisphere)) {
        return FAIL(error, ERROR_BAD_BODY, "%s must be %s, got %.*s; are lat and lon swapped?",
                    axis_name(axis), axis == AXIS_LAT ? "north or south" : "east or west",
                    SLICE_SHOWN(text));
    }
    return true;
}

bool coordinate_read_unusual(struct import_job *job, struct slice text, enum axis axis,
                             int32_t *units, struct error *error) {
    struct angle angle = {0};
    double value;
    if (!parse_coordinate(job, text, axis, &angle, &value, error)) {
        return false;
    }
    if (job->crs.epsg_code == EPSG_WEB_MERCATOR) {
        return read_mercator(job, value, text, axis, units, error);
    }
    struct slice decimal = {angle.decimal.text, angle.decimal.size};
    if (!number_parse_degrees(decimal, axis, "", units, error)) {
        return fail_out_of_range(job, value, text, axis, error);
    }
    return true;
}

bool coordinates_reproject(struct import_job *job, struct slice lat, struct slice lon,
                           struct point *point, enum axis *failed, struct error *error) {
    const struct reprojector *reprojector = job->options->reprojector;
    double east;
    double north;
    if (!parse_coordinate(job, lat, AXIS_LAT, &(struct angle){0}, &north, error)) {
        return false;
    }
    *failed = AXIS_LON;
    if (!parse_coordinate(job, lon, AXIS_LON, &(struct angle){0}, &east, error)) {
        return false;
    }
    job->crs.has_seen_metres |= fabs(east) > 180 || fabs(north) > 180;
    job->crs.has_seen_thousands |= fabs(east) >= 1000 && fabs(north) >= 1000;
    enum reprojection result = reprojector->convert(reprojector->context, &east, &north);
    if (result == NOT_REPROJECTED || !(fabs(east) <= 180 && fabs(north) <= 90)) {
        return FAIL(error, ERROR_BAD_BODY, "%.*s east, %.*s north is no position in EPSG:%" PRIu32,
                    SLICE_SHOWN(lon), SLICE_SHOWN(lat), job->crs.epsg_code);
    }
    job->crs.has_seen_far_off |= result == REPROJECTED_FAR_OFF;
    *point = (struct point){.lat = units_of_degrees(north), .lon = units_of_degrees(east)};
    return true;
}
