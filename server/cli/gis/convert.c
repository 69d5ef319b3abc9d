#include "server/cli/gis/convert.h"

#include <inttypes.h>
#include <stdio.h>

#include "proto/printable.h"
#include "server/cli/gis/choice.h"
#include "server/cli/gis/dbf_text.h"
#include "server/cli/gis/features.h"
#include "server/cli/gis/proj.h"
#include "server/cli/gis/rows.h"

struct export {
    const struct conversion *conversion;
    int file;
    struct layers layers;
    size_t chosen_count;
    bool is_table;
    struct features features;
    struct rows rows;
    struct dbf_text dbf_text;
    bool knows_area; /* of the system that --crs names */
    uint64_t expected_count;
    uint64_t line_count;

    struct layer *layer; /* that the next line belongs to */
    uint64_t layer_line_count;
    struct buffer source_crs; /* these two hold arguments of the current run */
    struct buffer statement;
};

static bool finish_line(struct export *export, struct error *error) {
    export->layer_line_count++;
    if (++export->line_count < export->expected_count) {
        progress_report(export->conversion->progress,
                        (double)export->line_count / (double)export->expected_count);
    }
    return spool_append(export->conversion->text, SLICE(""), error);
}

/* One run writes all folders of a KML file, and only their counts tell where each ends. */
static struct slice find_folder(struct export *export) {
    const struct layer *last = &export->layers.items[export->layers.count - 1];
    while (export->layer_line_count >= export->layer->feature_count && export->layer != last) {
        export->layer++;
        export->layer_line_count = 0;
    }
    struct slice name = buffer_slice(&export->layer->name);
    return slice_is(name, GDAL_INPUT_NAME) ? SLICE("") : name; /* a document without a name */
}

static bool take_feature(void *context, struct slice line, struct error *error) {
    struct export *export = context;
    struct slice folder = export->chosen_count > 1 ? find_folder(export) : SLICE("");
    features_append(&export->features, &export->conversion->text->tail,
                    dbf_text_restore(&export->dbf_text, line), export->layer, folder);
    return finish_line(export, error);
}

static bool take_row(void *context, struct slice line, struct error *error) {
    struct export *export = context;
    rows_append(&export->rows, &export->conversion->text->tail,
                dbf_text_restore(&export->dbf_text, line));
    return finish_line(export, error);
}

static void add_option(struct gdal_run *run, const char *name, const char *value) {
    gdal_add_argument(run, name);
    gdal_add_argument(run, value);
}

static void add_geometry_options(struct export *export, struct gdal_run *run) {
    uint32_t epsg_code = export->conversion->options->epsg_code;
    if (epsg_code != 0) {
        export->source_crs.size = 0;
        buffer_printf(&export->source_crs, "EPSG:%" PRIu32, epsg_code);
        add_option(run, "-s_srs", buffer_text(&export->source_crs));
    }
    bool is_known = epsg_code != 0 || export->layer->crs_name.size > 0;
    add_option(run, is_known ? "-t_srs" : "-a_srs", "EPSG:4326");
    add_option(run, "-nlt",
               export->layer->geometry == LAYER_SURFACES ? "MULTIPOLYGON" : "CONVERT_TO_LINEAR");
    if (export->layer->fid_column.size > 0) {
        gdal_add_argument(run, "-preserve_fid");
    }
}

static void append_identifier(struct buffer *statement, const char *name) {
    buffer_append_byte(statement, '"');
    for (; *name; name++) {
        buffer_append_text(statement, *name == '"' || *name == '\\' ? "\\" : "");
        buffer_append_byte(statement, *name);
    }
    buffer_append_byte(statement, '"');
}

/* By a statement where its name will not do: ogr2ogr takes one that starts with a dash for an
 * option, and leaves the stored ids out of CSV. */
static void add_layer(struct export *export, struct gdal_run *run) {
    const char *name = buffer_text(&export->layer->name);
    bool needs_fid = export->is_table && export->layer->fid_column.size > 0;
    if (name[0] != '-' && !needs_fid) {
        gdal_add_argument(run, name);
        return;
    }
    struct buffer *statement = &export->statement;
    buffer_set(statement, SLICE("SELECT *"));
    if (needs_fid) {
        buffer_append_text(statement, ", FID AS ");
        append_identifier(statement, buffer_text(&export->layer->fid_column));
    }
    buffer_append_text(statement, " FROM ");
    append_identifier(statement, name);
    add_option(run, "-dialect", "OGRSQL");
    add_option(run, "-sql", buffer_text(statement));
}

static bool export_dataset(struct export *export, struct layer *layer, struct error *error) {
    const struct conversion *conversion = export->conversion;
    const char *driver = export->is_table ? "CSV" : "GeoJSONSeq";
    struct gdal_run run = {{"ogr2ogr", "-f", driver, "/vsistdout/", buffer_text(&layer->dataset)},
                           .input_driver = gdal_driver_for(layer->format),
                           .output_driver = driver,
                           .input_file = export->file,
                           .take_line = export->is_table ? take_row : take_feature,
                           .context = export,
                           .warnings = &conversion->report->warnings};
    export->layer = layer;
    export->layer_line_count = 0;
    if (!export->is_table) {
        add_geometry_options(export, &run);
    }
    if (export->dbf_text.open_option.size > 0) {
        add_option(&run, "-oo", buffer_text(&export->dbf_text.open_option));
    }
    if (export->rows.is_sheet) { /* GDAL takes a format such as "yyyy-mm-dd h:mm" for a date's */
        add_option(&run, "-mapFieldType", "Date=DateTime");
    }
    if (export->chosen_count == 1 && layer->format != GIS_SHAPEFILE) {
        add_layer(export, &run);
    }
    return gdal_run(conversion->gdal, &run, error);
}

static bool export_layers(struct export *export, struct error *error) {
    struct slice previous = {0};
    for (size_t at = 0; at < export->layers.count; at++) {
        struct layer *layer = &export->layers.items[at];
        if (layer->is_chosen && !slice_equal(buffer_slice(&layer->dataset), previous)) {
            if (!export_dataset(export, layer, error)) {
                return false;
            }
            previous = buffer_slice(&layer->dataset);
        }
    }
    return true;
}

static void describe(const struct export *export, const struct layer *layer) {
    struct import_report *report = export->conversion->report;
    uint32_t epsg_code = export->conversion->options->epsg_code;
    if (export->chosen_count > 1) {
        buffer_printf(&report->notes, "%zu folders, named in the property \"folder\"\n",
                      export->chosen_count);
        return;
    }
    if (layer->format == GIS_KML) {
        return;
    }
    buffer_append_text(&report->notes, layer->format == GIS_XLSX ? "sheet \"" : "layer \"");
    printable_append(&report->notes, buffer_slice(&layer->name));
    buffer_append_byte(&report->notes, '"');
    if (!export->is_table && epsg_code != 0) {
        buffer_printf(&report->notes, " in EPSG:%" PRIu32, epsg_code);
    } else if (!export->is_table && layer->crs_name.size > 0) {
        buffer_append_text(&report->notes, " in ");
        buffer_append(&report->notes, buffer_slice(&layer->crs_name));
    } else if (!export->is_table) {
        buffer_printf(&report->warnings,
                      "%s, so it is read as degrees; --crs EPSG:CODE names another system\n",
                      layer->format == GIS_SHAPEFILE ? "the Shapefile has no usable .prj file"
                                                     : "the layer has no coordinate system");
    }
    buffer_append_byte(&report->notes, '\n');
    if (layer->format == GIS_SHAPEFILE && !layer->has_attributes) {
        buffer_append_text(&report->warnings,
                           "the Shapefile has no fields; is its .dbf file missing?\n");
    }
}

static bool plan(struct export *export, struct error *error) {
    const struct import_options *options = export->conversion->options;
    const struct layer *chosen = export->layers.items;
    for (size_t at = 0; at < export->layers.count; at++) {
        if (export->layers.items[at].is_chosen) {
            chosen = &export->layers.items[at];
            export->chosen_count++;
            export->expected_count += chosen->feature_count;
        }
    }
    export->is_table = chosen->geometry == LAYER_TABLE || options->lat_column.size > 0 ||
                       options->lon_column.size > 0;
    if (export->is_table && export->chosen_count > 1) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "to take the positions from fields, choose one folder with --layer");
    }
    export->rows.is_sheet = chosen->format == GIS_XLSX;
    if (chosen->format == GIS_SHAPEFILE) {
        dbf_text_choose(&export->dbf_text, options->encoding, buffer_slice(&chosen->encoding));
    }
    describe(export, chosen);
    return true;
}

/* GDAL would not say which code it does not know. Where it runs without a PROJ that can be loaded
 * here, it is left to judge. */
static bool check_system(struct export *export, struct error *error) {
    const struct import_options *options = export->conversion->options;
    const struct reprojector *reprojector = options->reprojector;
    bool is_projected;
    if (export->is_table || options->epsg_code == 0) {
        return true;
    }
    export->knows_area =
        reprojector->open(reprojector->context, options->epsg_code, &is_projected, error);
    return export->knows_area || error->code != ERROR_BAD_PARAMETER;
}

static void warn_of_doubts(const struct export *export) {
    const struct import_options *options = export->conversion->options;
    const struct features *features = &export->features;
    struct buffer *warnings = &export->conversion->report->warnings;
    if (export->knows_area && features->has_position &&
        !proj_reprojector_suits(options->reprojector, features->first_lon, features->first_lat)) {
        buffer_printf(warnings,
                      "the first feature lies far from the area that EPSG:%" PRIu32
                      " is for; is that the right system?\n",
                      options->epsg_code);
    }
    if (export->dbf_text.has_cut_character) {
        buffer_append_text(warnings,
                           "some text is cut off within a character, which became U+FFFD; "
                           "if it is not UTF-8, name its encoding with --encoding NAME\n");
    }
}

static void adapt_options(const struct export *export) {
    struct import_options *options = export->conversion->options;
    options->encoding = options->records_path = (struct slice){0};
    options->format = export->is_table ? SLICE("csv") : SLICE("ndjson");
    options->separator = export->is_table ? ',' : '\0';
    if (export->is_table) {
        return;
    }
    options->epsg_code = 0;
    if (!options->holds_shapes && export->features.extended_count > 0 &&
        export->features.point_count == 0) {
        options->holds_shapes = true;
        buffer_append_text(&export->conversion->report->notes,
                           "read as shapes, since no geometry is a Point\n");
    }
}

bool gis_convert(const struct conversion *conversion, const struct gis_file *file,
                 struct error *error) {
    struct export export = {.conversion = conversion, .file = file->content->file};
    bool ok =
        layers_list(conversion->gdal, file, conversion->options->layer, &export.layers, error) &&
        layers_choose(&export.layers, conversion->options, conversion->report, error) &&
        plan(&export, error) && check_system(&export, error) && export_layers(&export, error);
    if (ok) {
        warn_of_doubts(&export);
        adapt_options(&export);
    }
    layers_free(&export.layers);
    features_free(&export.features);
    buffer_free(&export.source_crs);
    dbf_text_free(&export.dbf_text);
    buffer_free(&export.statement);
    return ok;
}
