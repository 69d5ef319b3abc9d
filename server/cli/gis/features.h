/* Tidies the GeoJSON features that ogr2ogr writes, and counts their kinds. */
#pragma once

#include "server/cli/gis/layers.h"

/* A zeroed struct has seen none. */
struct features {
    uint64_t point_count;
    uint64_t extended_count; /* lines, polygons and several points; not a MultiPoint of one */
    bool has_position;
    double first_lon; /* of the first feature that has a position */
    double first_lat;
    struct buffer compact;
};

/* Appends the feature as one line. Its empty fields are left out, and so are KML's hints for
 * drawing. A stored id becomes a property, as does `folder` unless it is empty. A GPX segment of
 * one fix becomes a line without length. */
void features_append(struct features *features, struct buffer *out, struct slice feature,
                     const struct layer *layer, struct slice folder);

void features_free(struct features *features);
