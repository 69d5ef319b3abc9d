#include "proto/import/gis_format.h"

#include "proto/import/text/window.h"
#include "proto/json_text.h"

enum { SQLITE_APPLICATION_ID_OFFSET = 68 };

static bool is_geopackage(struct slice head) {
    return slice_starts_with(head, SLICE("SQLite format 3\0")) &&
           head.size > SQLITE_APPLICATION_ID_OFFSET &&
           slice_starts_with(slice_after(head, SQLITE_APPLICATION_ID_OFFSET), SLICE("GP"));
}

struct slice gis_format_leading_comments(struct slice head) {
    const char *declaration_end = memmem(slice_text(head), head.size, "?>", 2);
    struct slice rest = slice_trim(json_text_without_bom(head));
    if (declaration_end && slice_starts_with(rest, SLICE("<?xml"))) {
        rest = slice_trim(slice_between(declaration_end + 2, head.data + head.size));
    }
    struct slice comments = slice_head(rest, 0);
    while (slice_starts_with(rest, SLICE("<!--"))) {
        const char *end = memmem(rest.data, rest.size, "-->", 3);
        if (!end) {
            break;
        }
        comments = slice_between(comments.data, end + 3);
        rest = slice_trim(slice_between(end + 3, head.data + head.size));
    }
    return comments;
}

static enum gis_format format_of_xml(struct slice head) {
    enum { ROOT_BYTES = 4096 };
    struct slice comments = gis_format_leading_comments(head);
    if (comments.size > 0) {
        head = slice_between(comments.data + comments.size, head.data + head.size);
    }
    head = slice_head(head, ROOT_BYTES);
    if (slice_contains(head, SLICE("<kml"))) {
        return GIS_KML;
    }
    return slice_contains(head, SLICE("<gpx")) ? GIS_GPX : GIS_NONE;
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
    bool is_xml = slice_starts_with(slice_trim(json_text_without_bom(head)), SLICE("<"));
    return is_xml ? format_of_xml(head) : GIS_NONE;
}

bool gis_format_detect(const struct spool *input, enum gis_format *format, struct error *error) {
    struct spool_reader reader = spool_reader_at(input, 0, spool_size(input));
    bool is_read = window_fill(&reader, WINDOW_HEAD_BYTES, error);
    *format = format_of(slice_head(reader.ready, WINDOW_HEAD_BYTES));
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
