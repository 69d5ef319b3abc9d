/* The property by which a collection tells a late write from a new one. */
#pragma once

#include "base/buffer.h"

/* The JSON value of the field, whose keys may be joined by dots. Empty if it is missing or null. */
struct slice time_field_find(struct slice properties, struct slice field);

enum time_order { TIME_IS_NOT_OLDER, TIME_IS_OLDER, TIME_IS_INVALID };

/* Numbers compare with numbers, exactly, and RFC 3339 times with such times. Anything else that is
 * stored, or nothing, holds no write back. A value that is the stored one is never invalid. */
enum time_order time_field_compare(struct slice value, struct slice stored, struct buffer *scratch);
