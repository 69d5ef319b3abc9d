/* Times as RFC 3339 text, both ways. */
#pragma once

#include "base/buffer.h"

/* With any offset, such as 2030-01-31T12:00:00.5+01:00. */
bool rfc3339_parse(struct slice text, int64_t *unix_ms);

/* In UTC, with milliseconds. A time outside the years 0 to 9999 becomes the nearest in them. */
void rfc3339_append(struct buffer *out, int64_t unix_ms);
