/* Cross-checks every table against the points, and the members of fences against their zones. It
 * reads one snapshot and changes nothing. */
#pragma once

#include "base/slice.h"
#include "store/store.h"

struct check {
    /* Set by the caller. The store itself knows no JSON parser. */
    bool (*is_compact_json)(struct slice text);
    void (*report)(void *context, const char *problem);
    void *context;

    uint64_t collection_count;
    uint64_t point_count;
    uint64_t shape_count;
    uint64_t problem_count;
};

/* Fails only if it could not read on. A store is sound if this succeeds without problems. */
bool store_check(struct store *store, struct check *check, struct error *error);
