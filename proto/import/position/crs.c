#include "proto/import/position/crs.h"

#include <inttypes.h>
#include <stdio.h>

#include "proto/import/position/names.h"

/* WGS 84, and the national systems in degrees that lie within about two metres of it. */
static const char DEGREES[] =
    "null CRS84 CRS84h CRS83 WGS84 4326 4979 4269 4258 4283 7844 4167 4617 4674 4612 6668 4490";

static struct slice code_of(struct slice name) {
    size_t start = name.size;
    while (start > 0 && name.data[start - 1] != ':' && name.data[start - 1] != '/') {
        start--;
    }
    return slice_after(name, start);
}

static bool use_system(struct import_job *job, uint32_t epsg_code, struct error *error) {
    const struct reprojector *reprojector = job->options->reprojector;
    job->crs = (struct job_crs){.epsg_code = epsg_code, .is_projected = true};
    if (epsg_code == EPSG_WEB_MERCATOR) {
        return true;
    }
    if (!reprojector) {
        job->report->needs_command = true;
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "crs must be EPSG:4326 or EPSG:3857 here; EPSG:%" PRIu32
                    " is converted only by the command",
                    epsg_code);
    }
    return reprojector->open(reprojector->context, epsg_code, &job->crs.is_projected, error);
}

bool crs_begin_job(struct import_job *job, struct error *error) {
    char code[16];
    snprintf(code, sizeof code, "%" PRIu32, job->options->epsg_code);
    if (job->options->epsg_code == 0 || word_is_listed(slice_of(code), DEGREES)) {
        return true;
    }
    return use_system(job, job->options->epsg_code, error);
}

/* 0 if the code is no number. */
static uint32_t epsg_code_of(struct slice code) {
    uint64_t number;
    if (word_is_listed(code, "900913 102100")) {
        return EPSG_WEB_MERCATOR;
    }
    return number_parse_unsigned(code, &number) && number <= UINT32_MAX ? (uint32_t)number : 0;
}

static bool fail_unconverted(struct import_job *job, struct slice code, struct error *error) {
    bool is_epsg = epsg_code_of(code) != 0;
    job->report->needs_command = is_epsg;
    return FAIL(error, ERROR_BAD_BODY, "the file's coordinate system is %.*s, %s",
                SLICE_SHOWN(code),
                is_epsg ? "which only the command converts"
                        : "which is no EPSG code; zgeo import --crs EPSG:CODE names it");
}

bool crs_apply(struct import_job *job, struct slice name, struct error *error) {
    struct slice code = code_of(name);
    uint32_t number = epsg_code_of(code);
    bool is_mercator = number == EPSG_WEB_MERCATOR;
    /* Release 0.1 follows a file in Web Mercator even if the option names degrees. */
    bool is_overruled = job->options->epsg_code != 0 && !is_mercator;
    if (is_overruled || job->crs.epsg_code != 0 || code.size == 0 ||
        word_is_listed(code, DEGREES)) {
        return true;
    }
    if (number == 0 || (!is_mercator && !job->options->reprojector)) {
        return fail_unconverted(job, code, error);
    }
    char system[24];
    snprintf(system, sizeof system, "EPSG:%" PRIu32, number);
    if (job->accepted > 0 || job->bad_rows > 0) {
        return FAIL(error, ERROR_BAD_BODY,
                    "the file says only after its points that they are in %s; add %s",
                    is_mercator ? "Web Mercator" : system, JOB_OPTION(job, "crs", system));
    }
    job_note(job, "read the coordinates as %s, as the file's crs says",
             is_mercator ? "Web Mercator metres" : system);
    return use_system(job, number, error);
}

void crs_warn_of_doubts(struct import_job *job) {
    const struct job_crs *crs = &job->crs;
    if (crs->is_projected && job->accepted > 0 && !crs->has_seen_metres) {
        job_warn(job,
                 "every point lies within 180 m of (0, 0): the coordinates look like degrees, not "
                 "%s metres",
                 crs->epsg_code == EPSG_WEB_MERCATOR ? "Web Mercator" : "projected");
    } else if (crs->is_projected && crs->epsg_code != EPSG_WEB_MERCATOR && job->accepted > 0 &&
               !crs->has_seen_thousands) {
        job_warn(job, "every position has a coordinate below 1000; a lone comma or point, as in "
                      "530,000, is read as a decimal mark");
    } else if (crs->has_seen_far_off) {
        job_warn(job,
                 "some positions lie far from the area that EPSG:%" PRIu32
                 " is for; is that the right system, and are east and north not swapped?",
                 crs->epsg_code);
    }
}
