/* The body of PUT /v1/{c}. */
#pragma once

#include "base/error.h"
#include "proto/warnings.h"

struct collection_settings {
    struct slice name; /* from the path */
    /* Where they are appended, as the store keeps them: a compact JSON array, or nothing for all.
     */
    struct buffer *indexed_fields;
    struct warnings *warnings;
    bool has_indexed_fields; /* out: whether the body names them */
};

bool collection_settings_read(struct slice body, struct collection_settings *settings,
                              struct error *error);
