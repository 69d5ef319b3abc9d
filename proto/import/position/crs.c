#include "proto/import/position/crs.h"

#include "proto/import/position/names.h"

static struct slice code_of(struct slice name) {
    size_t start = name.size;
    while (start > 0 && name.data[start - 1] != ':' && name.data[start - 1] != '/') {
        start--;
    }
    return slice_after(name, start);
}

bool crs_apply(struct import_job *job, struct slice name, struct error *error) {
    /* WGS 84, and the national systems in degrees that lie within about two metres of it. */
    static const char DEGREES[] =
        "null CRS84 CRS84h CRS83 WGS84 4326 4979 4269 4258 4283 7844 4167 4617 4674 4612 6668 4490";
    struct slice code = code_of(name);
    if (job->is_web_mercator || code.size == 0 || word_is_listed(code, DEGREES)) {
        return true;
    }
    if (!word_is_listed(code, "3857 900913 102100")) {
        return FAIL(error, ERROR_BAD_BODY,
                    "the file's coordinate system is %.*s; convert it to EPSG:4326 first, for "
                    "example with ogr2ogr -t_srs EPSG:4326",
                    SLICE_SHOWN(code));
    }
    if (job->accepted > 0 || job->bad_rows > 0) {
        return FAIL(error, ERROR_BAD_BODY,
                    "the file says only after its points that they are in Web Mercator; add %s",
                    JOB_OPTION(job, "crs", "EPSG:3857"));
    }
    job->is_web_mercator = true;
    job_note(job, "read the coordinates as Web Mercator metres, as the file's crs says");
    return true;
}
