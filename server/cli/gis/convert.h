/* From a GIS file to text for the reader: GeoJSON features in WGS 84, one a line, or CSV if the
 * positions are in columns. */
#pragma once

#include "base/progress.h"
#include "proto/import/import.h"
#include "server/cli/gis/layers.h"

struct conversion {
    struct gdal *gdal;
    struct import_options *options; /* the user's; they are changed to suit the text */
    struct import_report *report;
    struct progress progress;
    struct spool *text;
};

/* Turns holds_shapes on if there are shapes and no Point. Discard the text after a failure. */
bool gis_convert(const struct conversion *conversion, const struct gis_file *file,
                 struct error *error);
