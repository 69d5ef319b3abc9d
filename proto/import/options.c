#include "base/memory.h"
#include "proto/geometry/reader.h"
#include "proto/import/format.h"
#include "proto/import/import.h"
#include "proto/import/text/encoding.h"
#include "proto/number.h"

static bool set_column(struct slice *column, const char *name, struct slice value,
                       struct error *error) {
    *column = value;
    if (value.size == 0) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s needs a column's name or number", name);
    }
    return true;
}

static bool set_id(struct import_options *options, struct slice value, struct error *error) {
    return set_column(&options->id_column, "id", value, error);
}

static bool set_lat(struct import_options *options, struct slice value, struct error *error) {
    return set_column(&options->lat_column, "lat", value, error);
}

static bool set_lon(struct import_options *options, struct slice value, struct error *error) {
    return set_column(&options->lon_column, "lon", value, error);
}

static bool set_records(struct import_options *options, struct slice value, struct error *error) {
    options->records_path = value;
    if (value.size == 0) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "records needs the path of a list, such as data.stations");
    }
    return true;
}

static bool set_format(struct import_options *options, struct slice value, struct error *error) {
    enum import_format format;
    options->format = value;
    return import_format_by_name(value, &format, error);
}

static bool set_encoding(struct import_options *options, struct slice value, struct error *error) {
    options->encoding = value;
    return encoding_check_name(value, error);
}

static bool set_separator(struct import_options *options, struct slice value, struct error *error) {
    static const struct {
        const char *name;
        char byte;
    } NAMES[] = {{"comma", ','}, {"semicolon", ';'}, {"tab", '\t'}, {"\\t", '\t'},
                 {"bar", '|'},   {"pipe", '|'},      {"space", ' '}};
    for (size_t at = 0; at < COUNT_OF(NAMES); at++) {
        if (slice_is_caseless(value, NAMES[at].name)) {
            options->separator = NAMES[at].byte;
            return true;
        }
    }
    if (value.size != 1 || (signed char)value.data[0] <= 0 || strchr("\"\r\n", value.data[0])) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "separator must be one ASCII character, or comma, semicolon, tab, bar or "
                    "space; got \"%.*s\"",
                    SLICE_SHOWN(value));
    }
    options->separator = value.data[0];
    return true;
}

static bool set_switch(bool *is_on, const char *name, struct slice value, struct error *error) {
    *is_on = value.size == 0 || slice_is(value, "1") || slice_is_caseless(value, "true");
    if (!*is_on && !slice_is(value, "0") && !slice_is_caseless(value, "false")) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s must be true or false, got \"%.*s\"", name,
                    SLICE_SHOWN(value));
    }
    return true;
}

static bool set_no_header(struct import_options *options, struct slice value, struct error *error) {
    return set_switch(&options->has_no_header, "no_header", value, error);
}

static bool set_dry_run(struct import_options *options, struct slice value, struct error *error) {
    return set_switch(&options->is_dry_run, "dry_run", value, error);
}

static bool set_replace(struct import_options *options, struct slice value, struct error *error) {
    return set_switch(&options->replaces, "replace", value, error);
}

static bool set_crs(struct import_options *options, struct slice value, struct error *error) {
    struct slice code = value;
    if (slice_is_caseless(slice_head(value, 5), "EPSG:")) {
        code = slice_after(value, 5);
    }
    uint64_t number;
    if (!number_parse_unsigned(code, &number) || number == 0 || number > UINT32_MAX) {
        return FAIL(error, ERROR_BAD_PARAMETER, "crs must be %s, got \"%.*s\"",
                    options->is_from_url ? "EPSG:4326 or EPSG:3857"
                                         : "an EPSG code such as EPSG:27700",
                    SLICE_SHOWN(value));
    }
    options->epsg_code = number == 900913 ? EPSG_WEB_MERCATOR : (uint32_t)number;
    return true;
}

static bool set_on_error(struct import_options *options, struct slice value, struct error *error) {
    options->skips_bad_rows = slice_is(value, "skip");
    if (!options->skips_bad_rows && !slice_is(value, "fail")) {
        return FAIL(error, ERROR_BAD_PARAMETER, "on_error must be fail or skip, got \"%.*s\"",
                    SLICE_SHOWN(value));
    }
    return true;
}

static bool set_shapes(struct import_options *options, struct slice value, struct error *error) {
    return set_switch(&options->holds_shapes, "shapes", value, error);
}

static bool set_geometry(struct import_options *options, struct slice value, struct error *error) {
    options->holds_shapes = true;
    options->lon_column = value;
    return set_column(&options->lat_column, "geometry", value, error);
}

static bool set_radius_field(struct import_options *options, struct slice value,
                             struct error *error) {
    options->holds_shapes = true;
    options->radius_field = value;
    if (value.size == 0) {
        return FAIL(error, ERROR_BAD_PARAMETER, "radius_field needs the name of a property");
    }
    return true;
}

static bool set_long_edges(struct import_options *options, struct slice value,
                           struct error *error) {
    options->holds_shapes = true;
    return long_edges_read(value, &options->long_edges, error);
}

static bool set_once(struct slice *option, const char *name, struct slice value,
                     struct error *error) {
    if (option->size > 0 || value.size == 0) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s takes one value, which must not be empty",
                    name);
    }
    *option = value;
    return true;
}

static bool set_layer(struct import_options *options, struct slice value, struct error *error) {
    return set_once(&options->layer, "--layer", value, error);
}

static bool set_url(struct import_options *options, struct slice value, struct error *error) {
    return set_once(&options->url, "--url", value, error);
}

static bool set_token_file(struct import_options *options, struct slice value,
                           struct error *error) {
    return set_once(&options->token_file, "--token-file", value, error);
}

const struct import_option IMPORT_OPTIONS[] = {
    {"url", "URL", "send the data to this daemon, such as localhost:7380", set_url,
     OPTION_FOR_COMMAND},
    {"token_file", "FILE", "holds the daemon's write token; so may the variable ZGEO_TOKEN",
     set_token_file, OPTION_FOR_COMMAND},
    {"layer", "NAME", "the layer, folder or sheet of a GIS file or a workbook", set_layer,
     OPTION_FOR_COMMAND},
    {"id", "COLUMN", "the column of ids: its name, or its number from 1", set_id, OPTION_FOR_ALL},
    {"lat", "COLUMN", "the column of latitudes", set_lat, OPTION_FOR_ALL},
    {"lon", "COLUMN", "the column of longitudes; the same as lat if one column holds both", set_lon,
     OPTION_FOR_ALL},
    {"records", "PATH", "in JSON, the list that holds the points, such as data.stations",
     set_records, OPTION_FOR_ALL},
    {"format", "FORMAT", "csv, tsv, geonames, json, ndjson or geojson", set_format, OPTION_FOR_ALL},
    {"encoding", "NAME", "the text encoding, such as shift_jis or windows-1251", set_encoding,
     OPTION_FOR_ALL},
    {"separator", "CHAR", "one character, or comma, semicolon, tab, bar or space", set_separator,
     OPTION_FOR_ALL},
    {"no_header", NULL, "the first row holds data, not column names", set_no_header,
     OPTION_FOR_ALL},
    {"crs", "CRS", "the system of the coordinates, such as EPSG:27700, if the file does not say",
     set_crs, OPTION_FOR_ALL},
    {"on_error", "fail|skip", "after a bad row, store nothing (default) or the rest", set_on_error,
     OPTION_FOR_ALL},
    {"replace", NULL, "also remove the collection's other points", set_replace, OPTION_FOR_WRITES},
    {"dry_run", NULL, "read and report, but store nothing", set_dry_run, OPTION_FOR_WRITES},
    {"shapes", NULL, "store polygons, lines and circles; the next three imply it", set_shapes,
     OPTION_FOR_COMMAND},
    {"geometry", "COLUMN", "the column of WKT or GeoJSON", set_geometry, OPTION_FOR_SHAPES},
    {"radius_field", "NAME", "grow each shape by this property, in metres or with a unit",
     set_radius_field, OPTION_FOR_SHAPES},
    {"long_edges", "short|straight", "how to read edges that span more than 180 degrees",
     set_long_edges, OPTION_FOR_SHAPES},
    {0},
};

static bool is_named(const struct import_option *option, struct slice name) {
    if (name.size != strlen(option->name)) {
        return false;
    }
    for (size_t at = 0; at < name.size; at++) {
        if ((name.data[at] == '-' ? '_' : name.data[at]) != option->name[at]) {
            return false;
        }
    }
    return true;
}

const struct import_option *import_option_find(struct slice name) {
    for (const struct import_option *option = IMPORT_OPTIONS; option->name; option++) {
        if (is_named(option, name)) {
            return option;
        }
    }
    return NULL;
}
