#include "proto/import/gis_format.h"

#include "proto/import/text/window.h"
#include "proto/json_text.h"

enum { HEAD_BYTES = 4096, SQLITE_APPLICATION_ID_OFFSET = 68 };

static bool is_geopackage(struct slice head) {
    return slice_starts_with(head, SLICE("SQLite format 3\0")) &&
           head.size > SQLITE_APPLICATION_ID_OFFSET &&
           slice_starts_with(slice_after(head, SQLITE_APPLICATION_ID_OFFSET), SLICE("GP"));
}

static enum gis_format format_of(struct slice head) {
    if (slice_starts_with(head, SLICE("PK\3\4"))) {
        return GIS_ZIP;
    }
    if (slice_starts_with(head, SLICE("\0\0\x27\x0A"))) {
        return GIS_SHAPEFILE;
    }
    if (is_geopackage(head)) {
        return GIS_GEOPACKAGE;
    }
    if (!slice_starts_with(slice_trim(json_text_without_bom(head)), SLICE("<"))) {
        return GIS_NONE;
    }
    if (slice_contains(head, SLICE("<kml"))) {
        return GIS_KML;
    }
    return slice_contains(head, SLICE("<gpx")) ? GIS_GPX : GIS_NONE;
}

bool gis_format_detect(const struct spool *input, enum gis_format *format, struct error *error) {
    struct spool_reader reader = spool_reader_at(input, 0, spool_size(input));
    bool is_read = window_fill(&reader, HEAD_BYTES, error);
    *format = format_of(slice_head(reader.ready, HEAD_BYTES));
    spool_reader_free(&reader);
    return is_read;
}

const char *gis_format_description(enum gis_format format) {
    static const char *const DESCRIPTIONS[] = {
        [GIS_NONE] = "no GIS file",        [GIS_SHAPEFILE] = "a Shapefile",
        [GIS_GEOPACKAGE] = "a GeoPackage", [GIS_KML] = "a KML file",
        [GIS_GPX] = "a GPX file",          [GIS_ZIP] = "a zip archive, KMZ file or Excel workbook",
        [GIS_XLSX] = "an Excel workbook",
    };
    return DESCRIPTIONS[format];
}
