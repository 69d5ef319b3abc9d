/* The bodies of PUT and PATCH on one point. The results borrow from `storage`. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"
#include "index/record.h"

/* One JSON point or GeoJSON Feature. An id in the body must equal `id`, the one in the URL. */
bool point_body_read(struct slice body, struct slice id, int64_t now_ms, struct buffer *storage,
                     struct record *record, struct error *error);

/* A JSON merge patch of a point. As in a whole point, unknown top-level keys are properties;
 * "ttl": null removes the expiry and "properties": null all properties. */
bool point_body_read_patch(struct slice body, struct slice id, int64_t now_ms,
                           struct buffer *storage, struct record_patch *patch, struct error *error);
