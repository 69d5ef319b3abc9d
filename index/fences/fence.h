/* A fence's definition: which zones it has, which points it sees, and what it reports. */
#pragma once

#include "index/record.h"
#include "index/text/filter.h"

enum {
    FENCES_MAX = 1000, /* of one collection; each write of a point looks at them all */
    FENCE_SHAPE_MAX_BYTES = 1024 * 1024,
    WEBHOOK_URL_MAX_BYTES = 8192,
    WEBHOOK_KEY_MAX_BYTES = 255,
};

#define FENCE_TIME_MAX_MS (INT64_C(366) * 24 * 3600 * 1000)

/* The slices are borrowed. It has either `zones` or `shape`. */
struct fence {
    struct slice name;
    struct slice zones;   /* the name of a collection of shapes, which need not exist */
    struct slice zone_id; /* the only one of those that counts; empty for all */
    struct slice shape;   /* geo/shape.h: its one zone, which bears the fence's name */
    bool is_bbox;         /* how that was given */
    /* Compact JSON arrays of strings, or empty. */
    struct slice where;
    struct slice q;
    struct slice q_fields;
    double margin_m;
    int64_t hold_ms;
    int64_t dwell_ms; /* 0 for no such events */
    bool reports_crossings;
};

/* Everything but the name. docs/format.md specifies the bytes. */
void fence_encode(struct buffer *out, const struct fence *fence);
/* The result borrows from both slices. False if they are malformed. */
bool fence_decode(struct slice name, struct slice bytes, struct fence *fence);

static inline bool fence_has_filter(const struct fence *fence) {
    return fence->where.size > 0 || fence->q.size > 0;
}

/* Adds the fence's conditions to an empty filter. */
bool fence_fill_filter(const struct fence *fence, struct filter *filter, struct error *error);
