/* A stored point or shape, as every layer passes it around, and the limits on one. */
#pragma once

#include "base/slice.h"
#include "index/point.h"

enum {
    ID_MAX_BYTES = 255,
    PROPERTIES_MAX_BYTES = 1024 * 1024,
    STORED_SHAPE_MAX_BYTES = 14 * 1024 * 1024,
    SHAPE_TEXT_MAX_BYTES = 64 * 1024 * 1024, /* of one shape in a file or a body */
    COLLECTION_NAME_MAX_BYTES = 64,
};

/* What a collection holds. These numbers are stored. One that has no kind of its own holds points,
 * and may take shapes instead while it is empty. */
enum collection_kind { KIND_UNSET, KIND_POINTS, KIND_SHAPES };

/* What one of its rows is called. */
static inline const char *kind_noun(enum collection_kind kind) {
    return kind == KIND_SHAPES ? "shape" : "point";
}

/* The last millisecond of the year 9999, where RFC 3339 ends. */
#define EXPIRY_MAX_MS INT64_C(253402300799999)

/* The slices are borrowed. */
struct record {
    struct slice id;
    struct point point;
    int64_t expires_at_ms;   /* Unix time; 0 for never */
    struct slice properties; /* a compact JSON object (base/json_view.h); empty for none */
    struct slice shape;      /* geo/shape.h; if it is not empty, `point` means nothing */
};

static inline bool record_has_expired(const struct record *record, int64_t now_ms) {
    return record->expires_at_ms != 0 && record->expires_at_ms <= now_ms;
}

/* A change to one point or shape. What is not set stays as it is. */
struct record_patch {
    bool sets_lat;
    bool sets_lon;
    bool sets_expiry;
    bool clears_properties; /* before `properties` is merged in */
    struct point point;
    int64_t expires_at_ms;
    struct slice properties; /* a compact JSON merge patch (RFC 7396); empty for none */
    /* Its new geometry, whose radius is left aside; empty for none. With sets_lat, it was given as
     * lat and lon, and may only replace a Point. */
    struct slice shape;
    bool sets_radius;
    double radius_m;
};
