/* The body of PUT /v1/{c}. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* *is_given says whether the body names "indexed_fields". If so, they are appended as the store
 * keeps them: a compact JSON array, or nothing for all fields. */
bool collection_settings_read(struct slice body, struct buffer *indexed_fields, bool *is_given,
                              struct error *error);
