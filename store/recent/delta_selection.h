/* The entries of a delta that may match a term query. */
#pragma once

#include "index/text/term_query.h"
#include "index/work_meter.h"
#include "store/recent/delta.h"

struct delta_selection {
    const uint32_t *entries; /* rows, in order */
    uint32_t count;
    bool has_candidates; /* some may not match */
    uint32_t *owned;     /* NULL, or what the caller must free */
};

/* It is incomplete if the meter has said no. */
struct delta_selection delta_select(const struct delta *delta, const struct term_query *query,
                                    const struct work_meter *meter);
