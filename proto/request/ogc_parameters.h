/* The parameters of OGC API Features that differ from ours. A failure is ERROR_BAD_PARAMETER. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* Any whole number above OGC_LIMIT_MAX is taken as that. */
bool ogc_read_limit(const char *name, struct slice text, uint64_t *limit, struct error *error);

/* A time or a date of RFC 3339, or an interval of two, of which one may be ".." or empty. */
bool ogc_check_datetime(const char *name, struct slice text, struct error *error);

/* Makes a bbox of six numbers one of four, which then lies in `room`. */
bool ogc_drop_heights(struct slice *bbox, struct buffer *room, struct error *error);
