#include "proto/import/json/wrapper.h"

#include "base/json_view.h"
#include "base/memory.h"
#include "proto/import/json/stream.h"
#include "proto/import/position/names.h"

/* What the members of an object suggest. */
struct signs {
    bool is_feature_collection;
    bool has_next;
    bool has_coordinates;
    bool may_have_coordinates;
    size_t list_count; /* arrays of objects */
    size_t last_list;
    struct slice known_key; /* empty if no list has a known name */
    size_t known_list;
};

static bool is_list(struct slice key, struct slice value, bool *has_known_name) {
    static const char *const KNOWN[] = {"features", "results",  "points", "data",
                                        "items",    "elements", "records"};
    if (!slice_starts_with(value, SLICE("["))) {
        return false;
    }
    *has_known_name = false;
    for (size_t at = 0; at < COUNT_OF(KNOWN); at++) {
        *has_known_name |= slice_is(key, KNOWN[at]);
    }
    return *has_known_name || slice_starts_with(slice_trim(slice_after(value, 1)), SLICE("{"));
}

static struct signs list_signs_of(struct slice object) {
    struct signs signs = {0};
    struct slice rest = slice_after(object, 1);
    struct slice key;
    struct json_frame value;
    for (size_t index = 0; json_frame_next_member(&rest, &key, &value); index++) {
        bool has_known_name;
        signs.has_next |= slice_is(key, "next");
        signs.is_feature_collection |=
            slice_is(key, "type") && slice_is_caseless(value.text, "\"FeatureCollection\"");
        if (is_list(key, value.text, &has_known_name)) {
            signs.list_count++;
            signs.last_list = index;
            if (has_known_name && (signs.known_key.size == 0 || slice_is(key, "features"))) {
                signs.known_key = key;
                signs.known_list = index;
            }
        }
    }
    return signs;
}

/* A point may well have a list among its properties. */
static void add_point_signs(const struct import_job *job, struct slice object,
                            struct signs *signs) {
    struct slice rest = slice_after(object, 1);
    struct slice key;
    struct json_frame value;
    while (json_frame_next_member(&rest, &key, &value)) {
        enum name_rank lat = name_rank_of(key, AXIS_LAT);
        signs->has_coordinates |= lat >= RANK_QUALIFIED ||
                                  name_rank_of(key, AXIS_LON) >= RANK_QUALIFIED ||
                                  slice_is(key, "geometry") ||
                                  (key.size > 0 && slice_equal(key, job->options->lat_column));
        signs->may_have_coordinates |= lat != RANK_NONE || name_as_pair(key) != PAIR_NAME_NONE;
    }
}

bool json_wrapper_find_list(const struct import_job *job, struct slice object, bool is_alone,
                            size_t *index) {
    if (!slice_starts_with(object, SLICE("{")) || !memchr(object.data, '[', object.size)) {
        return false;
    }
    struct signs signs = list_signs_of(object);
    bool has_known_list = signs.known_key.size > 0;
    *index = has_known_list ? signs.known_list : signs.last_list;
    if (signs.is_feature_collection) {
        return has_known_list;
    }
    bool is_page = signs.has_next && slice_is(signs.known_key, "results");
    if (!is_page && !(is_alone && (has_known_list || signs.list_count == 1))) {
        return false;
    }
    add_point_signs(job, object, &signs);
    return !signs.has_coordinates && (has_known_list || !signs.may_have_coordinates);
}

/* The code at the end of a name such as urn:ogc:def:crs:EPSG::3857, or an empty slice. */
static struct slice code_of(struct slice crs) {
    struct slice properties;
    struct slice name = crs;
    if (json_view_is_object(crs) && !(json_view_find(crs, SLICE("properties"), &properties) &&
                                      (json_view_find(properties, SLICE("name"), &name) ||
                                       json_view_find(properties, SLICE("code"), &name)))) {
        return (struct slice){0};
    }
    name = json_view_is_string(name) ? json_view_inside(name) : name;
    size_t start = name.size;
    while (start > 0 && name.data[start - 1] != ':' && name.data[start - 1] != '/') {
        start--;
    }
    return slice_after(name, start);
}

static bool is_among(struct slice code, const char *codes) {
    for (struct slice rest = slice_of(codes); rest.size > 0;) {
        if (slice_equal(code, slice_cut(&rest, ' '))) {
            return true;
        }
    }
    return false;
}

bool json_wrapper_apply_crs(struct import_job *job, struct slice crs, struct error *error) {
    /* WGS 84, and the national systems in degrees that lie within about two metres of it. */
    static const char DEGREES[] =
        "null CRS84 CRS84h CRS83 WGS84 4326 4979 4269 4258 4283 7844 4167 4617 4674 4612 6668 4490";
    struct slice code = code_of(crs);
    if (job->is_web_mercator || code.size == 0 || is_among(code, DEGREES)) {
        return true;
    }
    if (!is_among(code, "3857 900913 102100")) {
        return FAIL(error, ERROR_BAD_BODY,
                    "the file's coordinate system is %.*s; convert it to EPSG:4326 first, for "
                    "example with ogr2ogr -t_srs EPSG:4326",
                    SLICE_SHOWN(code));
    }
    if (job->accepted > 0 || job->bad_rows > 0) {
        return FAIL(error, ERROR_BAD_BODY,
                    "the file says only after its points that they are in "
                    "Web Mercator; add %s",
                    JOB_OPTION(job, "crs", "EPSG:3857"));
    }
    job->is_web_mercator = true;
    job_note(job, "read the coordinates as Web Mercator metres, as the file's crs says");
    return true;
}
