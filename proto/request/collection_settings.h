/* The body of PUT /v1/{c}. */
#pragma once

#include "base/error.h"
#include "index/record.h"
#include "proto/warnings.h"

struct collection_settings {
    struct slice name; /* from the path */
    struct warnings *warnings;

    /* Out, from zero: whether the body names each setting, and its value as the store keeps it. */
    enum collection_kind kind;
    bool has_indexed_fields;
    bool has_time_field;
    struct buffer indexed_fields; /* a compact JSON array, or empty for all */
    struct buffer time_field;     /* JSON escaped, or empty for none */
};

void collection_settings_free(struct collection_settings *settings);

bool collection_settings_read(struct slice body, struct collection_settings *settings,
                              struct error *error);
