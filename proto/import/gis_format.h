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

/* The part of an XML file's head that is comments before the root element. It may be empty. */
struct slice gis_format_leading_comments(struct slice head);

/* Such as "a Shapefile". */
const char *gis_format_description(enum gis_format format);
