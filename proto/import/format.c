#include "proto/import/format.h"

#include "base/memory.h"
#include "proto/import/form.h"
#include "proto/import/text/window.h"

bool import_format_by_name(struct slice name, enum import_format *format, struct error *error) {
    static const struct {
        const char *name;
        enum import_format format;
    } NAMES[] = {{"csv", IMPORT_FORMAT_TABLE},         {"tsv", IMPORT_FORMAT_TSV},
                 {"geonames", IMPORT_FORMAT_GEONAMES}, {"json", IMPORT_FORMAT_JSON},
                 {"ndjson", IMPORT_FORMAT_JSON},       {"jsonl", IMPORT_FORMAT_JSON},
                 {"geojson", IMPORT_FORMAT_JSON}};
    for (size_t at = 0; at < COUNT_OF(NAMES); at++) {
        if (slice_is_caseless(name, NAMES[at].name)) {
            *format = NAMES[at].format;
            return true;
        }
    }
    return FAIL(error, ERROR_BAD_PARAMETER,
                "format must be csv, tsv, geonames, json, ndjson or geojson, got \"%.*s\"",
                SLICE_SHOWN(name));
}

bool import_format_check_not_binary(struct slice head, struct error *error) {
    static const struct {
        const char *magic;
        size_t size;
        const char *advice;
    } KINDS[] = {
        {"\xD0\xCF\x11\xE0", 4, "an Excel workbook of the old kind; save it as xlsx or CSV"},
        {"SQLite format 3", 16,
         "an SQLite database but no GeoPackage; export it as GeoJSON or CSV"},
        {"fgb\3fgb", 7, "a FlatGeobuf file; convert it to GeoPackage, for example with ogr2ogr"},
        {"PAR1\x15", 5, "a Parquet file; export it as CSV"},
        {"BZh91AY&SY", 10, "compressed with bzip2; unpack it first"},
        {"\xFD\x37zXZ", 5, "compressed with xz; unpack it first"},
        {"\x28\xB5\x2F\xFD", 4, "compressed with zstd; unpack it first"},
        {"\x1F\x8B", 2, "compressed with gzip twice; unpack it first"},
    };
    for (size_t at = 0; at < COUNT_OF(KINDS); at++) {
        if (slice_starts_with(head, (struct slice){KINDS[at].magic, KINDS[at].size})) {
            return FAIL(error, ERROR_BAD_BODY, "the input is %s", KINDS[at].advice);
        }
    }
    return true;
}

bool line_is_comment(struct slice text) {
    return slice_starts_with(text, SLICE("#")) || slice_starts_with(text, SLICE("//")) ||
           slice_starts_with(text, SLICE("```"));
}

struct slice text_after_comments(struct slice text) {
    for (text = slice_trim(text); line_is_comment(text); text = slice_trim(text)) {
        text = slice_after(text, line_size(text));
    }
    return text;
}

static bool looks_like_json(struct slice text) {
    if (slice_starts_with(text, SLICE("["))) {
        /* Not a header in SQL Server's style, such as [name],[lat],[lon]. */
        struct slice inside = slice_trim(slice_after(text, 1));
        return inside.size == 0 || strchr("{[]\"-/0123456789", inside.data[0]) ||
               slice_starts_with(inside, SLICE("null"));
    }
    return slice_starts_with(text, SLICE("{")) || slice_starts_with(text, SLICE("\x1E"));
}

static bool looks_like_markup(struct slice text) {
    static const char *const STARTS[] = {"<?xml", "<!doctype", "<html", "<kml", "<gpx"};
    for (size_t at = 0; at < COUNT_OF(STARTS); at++) {
        if (slice_is_caseless(slice_head(text, strlen(STARTS[at])), STARTS[at])) {
            return true;
        }
    }
    return false;
}

bool import_format_detect(struct slice head, const struct import_options *options,
                          enum import_format *format, struct error *error) {
    if (options->format.size > 0) {
        return import_format_by_name(options->format, format, error);
    }
    struct slice text = text_after_comments(head);
    bool has_table_option = options->separator || options->has_no_header;
    *format = !has_table_option && looks_like_json(text) ? IMPORT_FORMAT_JSON : IMPORT_FORMAT_TABLE;
    if (*format == IMPORT_FORMAT_JSON) {
        return true;
    }
    if (options->is_from_url && !has_table_option && form_is_likely(head)) {
        *format = IMPORT_FORMAT_FORM;
    }
    if (looks_like_markup(text)) {
        return FAIL(
            error, ERROR_BAD_BODY,
            "the input is XML or HTML; convert it to CSV or GeoJSON, for example with ogr2ogr");
    }
    return true;
}
