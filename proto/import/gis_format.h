/* Knows, by their first bytes, the files that are left to GDAL. */
#pragma once

#include "base/spool.h"

enum gis_format {
    GIS_NONE,
    GIS_SHAPEFILE,
    GIS_GEOPACKAGE,
    GIS_KML,
    GIS_GPX,
    GIS_ZIP,
    GIS_XLSX, /* never detected: only its members tell it from another zip archive */
};

bool gis_format_detect(const struct spool *input, enum gis_format *format, struct error *error);

/* Such as "a Shapefile". */
const char *gis_format_description(enum gis_format format);
