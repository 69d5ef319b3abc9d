/* The rules for a point's id, expiry and properties, whatever format they come in. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"
#include "index/names.h"
#include "index/record.h"

/* As point_id_check, for an id that is part of a body. */
static inline bool field_check_id(struct slice id, struct error *error) {
    if (!point_id_check(id, error)) {
        error->code = ERROR_BAD_BODY;
        return false;
    }
    return true;
}

static inline bool field_check_properties_size(struct slice properties, struct error *error) {
    if (properties.size > PROPERTIES_MAX_BYTES) {
        return FAIL(error, ERROR_TOO_LARGE, "properties must be at most %d bytes, got %zu",
                    PROPERTIES_MAX_BYTES, properties.size);
    }
    return true;
}

/* Turns *id from a JSON value that is no string into an integer's digits, which may lie in
 * `scratch`. */
bool field_read_numeric_id(struct slice *id, struct buffer *scratch, struct error *error);

/* A positive number of seconds, counted from `now_ms`. */
bool field_read_ttl(struct slice text, int64_t now_ms, int64_t *expires_at_ms, struct error *error);

/* An RFC 3339 time, past or future. */
bool field_read_expires_at(struct slice text, int64_t *expires_at_ms, struct error *error);
