/* The bodies of PUT and PATCH on one point or shape. The results borrow from `storage`. */
#pragma once

#include "proto/import/import.h"

struct point_body {
    struct slice text;
    struct slice id; /* from the URL; one in the text must equal it */
    int64_t now_ms;
    struct import_report *report; /* gets warnings and notes; may be NULL */
    bool is_shape;
};

/* One JSON point, GeoJSON Feature or form. A shape may also be WKT, or a FeatureCollection of one.
 */
bool point_body_read(const struct point_body *body, struct buffer *storage, struct record *record,
                     struct error *error);

/* A JSON merge patch of a point. As in a whole point, unknown top-level keys are properties;
 * "ttl": null removes the expiry and "properties": null all properties. */
bool point_body_read_patch(const struct point_body *body, struct buffer *storage,
                           struct record_patch *patch, struct error *error);
