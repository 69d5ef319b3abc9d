/* Writes what the planner has chosen for a tile as a Mapbox Vector Tile 2.1. */
#pragma once

#include "base/error.h"
#include "index/plan/clusters.h"

struct tile_request {
    struct tile tile;
    struct slice layer_name;
    bool holds_shapes;
    struct slice fields; /* the properties to keep: a compact JSON array of names; empty for all */
    struct work_meter meter;
};

/* Appends nothing for an empty tile. If the meter says no, it fails and leaves `error` alone. */
bool tile_write(struct buffer *out, const struct tile_request *request,
                const struct tile_contents *contents, struct error *error);
