#include "server/cli/gis/layers.h"

#include <ctype.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/memory.h"
#include "proto/number.h"
#include "server/cli/gis/zip.h"

static const struct {
    const char *driver;
    const char *extension; /* by which it is found in an archive */
} FORMATS[] = {
    [GIS_SHAPEFILE] = {"ESRI Shapefile", ".shp"},
    [GIS_GEOPACKAGE] = {"GPKG", ".gpkg"},
    [GIS_KML] = {"LIBKML", ".kml"},
    [GIS_GPX] = {"GPX", ".gpx"},
    [GIS_XLSX] = {"XLSX", NULL},
};

/* Where ogrinfo is in its description of a layer. */
enum section { BEFORE_LAYERS, IN_NAME, IN_METADATA, IN_FACTS, AT_CRS, IN_FIELDS };

struct listing {
    struct gdal *gdal;
    int file;
    struct layers *layers;
    enum gis_format format;
    struct buffer dataset;
    struct slice member; /* of an archive, or empty */
    enum section section;
};

const char *gdal_driver_for(enum gis_format format) {
    return FORMATS[format].driver;
}

void layers_free(struct layers *layers) {
    for (size_t at = 0; at < layers->count; at++) {
        struct layer *layer = &layers->items[at];
        buffer_free(&layer->dataset);
        buffer_free(&layer->name);
        buffer_free(&layer->full_name);
        buffer_free(&layer->crs_name);
        buffer_free(&layer->fid_column);
        buffer_free(&layer->encoding);
    }
    free(layers->items);
}

static bool has_extension(struct slice path, const char *extension) {
    size_t size = strlen(extension);
    return path.size > size && slice_is_caseless(slice_after(path, path.size - size), extension);
}

static bool take_prefix(struct slice *line, const char *prefix) {
    bool is_there = slice_starts_with(*line, slice_of(prefix));
    *line = slice_after(*line, is_there ? strlen(prefix) : 0);
    return is_there;
}

static void begin_layer(struct listing *listing, struct slice name) {
    struct layers *layers = listing->layers;
    layers->items =
        memory_grow(layers->items, &layers->capacity, layers->count + 1, sizeof *layers->items);
    struct layer *layer = &layers->items[layers->count++];
    *layer = (struct layer){.format = listing->format};
    buffer_append(&layer->dataset, buffer_slice(&listing->dataset));
    buffer_append(&layer->name, name);
    buffer_append(&layer->full_name, listing->member);
    if (listing->format != GIS_SHAPEFILE || listing->member.size == 0) {
        buffer_append_text(&layer->full_name, listing->member.size > 0 ? "/" : "");
        buffer_append(&layer->full_name, name);
    }
    listing->section = IN_NAME;
}

static enum layer_geometry geometry_of(enum gis_format format, struct slice type) {
    if (slice_contains(type, SLICE("None"))) {
        return LAYER_TABLE;
    }
    bool is_multipatch = format == GIS_SHAPEFILE && slice_contains(type, SLICE("Unknown"));
    if (is_multipatch || slice_contains(type, SLICE("TIN")) ||
        slice_contains(type, SLICE("Polyhedral"))) {
        return LAYER_SURFACES;
    }
    return slice_contains(type, SLICE("Point")) ? LAYER_POINTS : LAYER_OTHER;
}

/* Such as PROJCRS["OSGB36 / British National Grid", or (unknown). */
static void read_crs(struct layer *layer, struct slice line) {
    struct slice keyword = slice_cut(&line, '"');
    struct slice name = slice_cut(&line, '"');
    if (slice_is(keyword, "BOUNDCRS[")) {
        name = SLICE("the file's own system");
    }
    if (!slice_is(keyword, "ENGCRS[") && !slice_starts_with(name, SLICE("Undefined "))) {
        buffer_set(&layer->crs_name, name);
    }
}

/* The code page 87 in a .dbf only means "that of this computer", and many programs write it
 * whatever the text is. GDAL takes it for Latin-1. A .cpg beats the .dbf. */
static void read_metadata(struct layer *layer, struct slice line) {
    if (take_prefix(&line, "  ENCODING_FROM_CPG=") ||
        (take_prefix(&line, "  ENCODING_FROM_LDID=") && layer->encoding.size == 0 &&
         !slice_is(line, "ISO-8859-1"))) {
        buffer_set(&layer->encoding, line);
    }
}

static void read_fact(struct listing *listing, struct layer *layer, struct slice line) {
    if (listing->section == AT_CRS) {
        read_crs(layer, line);
        listing->section = IN_FIELDS;
    } else if (listing->section == IN_FIELDS) {
        layer->has_attributes |= line.size > 0 && line.data[0] != ' ' &&
                                 slice_contains(line, SLICE(": ")) &&
                                 slice_contains(line, SLICE(" ("));
        if (take_prefix(&line, "FID Column = ")) {
            buffer_set(&layer->fid_column, line);
        }
    } else if (take_prefix(&line, "Geometry: ") || take_prefix(&line, "Geometry (")) {
        layer->geometry = geometry_of(layer->format, line);
        listing->section = IN_FACTS;
    } else if (take_prefix(&line, "Feature Count: ")) {
        number_parse_unsigned(line, &layer->feature_count);
    } else if (listing->section == IN_METADATA) {
        read_metadata(layer, line);
    } else if (layer->format == GIS_SHAPEFILE && take_prefix(&line, "Metadata")) {
        listing->section = IN_METADATA;
    } else if (listing->section == IN_NAME) {
        buffer_append_byte(&layer->name, '\n');
        buffer_append(&layer->name, line);
    } else if (slice_contains(line, SLICE("SRS WKT"))) {
        listing->section = AT_CRS;
    }
}

static bool take_line(void *context, struct slice line, struct error *error) {
    (void)error;
    struct listing *listing = context;
    if (listing->section != IN_NAME && take_prefix(&line, "Layer name: ")) {
        begin_layer(listing, line);
    } else if (listing->section != BEFORE_LAYERS) {
        read_fact(listing, &listing->layers->items[listing->layers->count - 1], line);
    }
    return true;
}

static bool list_dataset(struct listing *listing, struct error *error) {
    listing->section = BEFORE_LAYERS;
    struct gdal_run run = {
        {"ogrinfo", "-ro", "-so", "-al", "-noextent", buffer_text(&listing->dataset)},
        .input_driver = gdal_driver_for(listing->format),
        .input_file = listing->file,
        .take_line = take_line,
        .context = listing};
    if (listing->format == GIS_SHAPEFILE) {
        gdal_add_argument(&run, "-mdd");
        gdal_add_argument(&run, "SHAPEFILE");
    } else {
        gdal_add_argument(&run, "-nomd");
    }
    return gdal_run(listing->gdal, &run, error);
}

static enum gis_format format_of_member(struct slice path) {
    for (enum gis_format format = GIS_NONE; format < COUNT_OF(FORMATS); format++) {
        if (FORMATS[format].extension && has_extension(path, FORMATS[format].extension)) {
            return format;
        }
    }
    return GIS_NONE;
}

/* A Shapefile's one layer is named as the file is. */
static bool is_wanted_shapefile(struct slice path, struct slice wanted) {
    if (format_of_member(path) != GIS_SHAPEFILE || wanted.size == 0) {
        return false;
    }
    const char *slash = memrchr(path.data, '/', path.size);
    struct slice name = slice_between(slash ? slash + 1 : path.data, path.data + path.size);
    return slice_equal(path, wanted) ||
           slice_equal(slice_head(name, name.size - strlen(".shp")), wanted);
}

static bool list_members(struct listing *listing, struct slice paths, struct slice wanted,
                         struct error *error) {
    bool has_wanted = false;
    for (struct slice rest = paths; rest.size > 0;) {
        has_wanted |= is_wanted_shapefile(slice_cut(&rest, '\0'), wanted);
    }
    size_t count = 0;
    while (paths.size > 0) {
        struct slice path = listing->member = slice_cut(&paths, '\0');
        listing->format = format_of_member(path);
        if (listing->format == GIS_NONE || (has_wanted && !is_wanted_shapefile(path, wanted))) {
            continue;
        }
        if (++count > LAYERS_MAX_DATASETS) {
            return FAIL(error, ERROR_TOO_LARGE,
                        "the zip archive holds more than %d GIS files; unpack it first",
                        LAYERS_MAX_DATASETS);
        }
        buffer_set(&listing->dataset, SLICE(GDAL_ARCHIVE_PATH));
        buffer_append(&listing->dataset, path);
        if (!list_dataset(listing, error)) {
            error_prefix(error, "%.*s: ", SLICE_SHOWN(path));
            return false;
        }
    }
    if (count == 0) {
        return FAIL(error, ERROR_BAD_BODY,
                    "the zip archive is no xlsx workbook, and holds no .shp, .gpkg, .kml or .gpx "
                    "file; unpack it, or save the sheet as xlsx or CSV");
    }
    return true;
}

static bool is_workbook(struct slice paths) {
    while (paths.size > 0) {
        if (slice_is(slice_cut(&paths, '\0'), "xl/workbook.xml")) {
            return true;
        }
    }
    return false;
}

static bool list_archive(struct listing *listing, const struct spool *archive, struct slice wanted,
                         struct error *error) {
    struct buffer paths = {0};
    bool ok = zip_list_files(archive, &paths, error);
    if (ok && is_workbook(buffer_slice(&paths))) {
        listing->format = GIS_XLSX;
        buffer_append_text(&listing->dataset, "XLSX:" GDAL_INPUT_PATH);
        ok = list_dataset(listing, error);
    } else if (ok) {
        ok = list_members(listing, buffer_slice(&paths), wanted, error);
    }
    buffer_free(&paths);
    return ok;
}

static bool fail_as_part(struct error *error) {
    return FAIL(
        error, ERROR_BAD_BODY,
        "this is one part of a Shapefile; name only the .shp file, where it lies beside its "
        ".shx, .dbf and .prj, or give them all as a zip archive");
}

bool layers_check_not_a_part(const char *path, struct error *error) {
    static const char *const EXTENSIONS[] = {".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix"};
    bool is_part = false;
    for (size_t at = 0; at < COUNT_OF(EXTENSIONS); at++) {
        is_part |= has_extension(slice_of(path), EXTENSIONS[at]);
    }
    if (!is_part) {
        return true;
    }
    int stem_size = (int)(strlen(path) - strlen(".shp"));
    struct buffer sibling = {0};
    buffer_printf(&sibling, "%.*s%s", stem_size, path,
                  isupper((uint8_t)path[stem_size + 1]) ? ".SHP" : ".shp");
    is_part = access(sibling.data, F_OK) == 0;
    buffer_free(&sibling);
    return is_part ? fail_as_part(error) : true;
}

/* A Shapefile has siblings, and so has a GeoPackage that is being edited, so these need their own
 * path. The dot keeps it from being read as an option, a URL or a /vsi path. */
static bool list_file(struct listing *listing, const struct gis_file *file, struct error *error) {
    bool is_named = has_extension(slice_of(file->path), FORMATS[file->format].extension);
    if (file->format == GIS_SHAPEFILE && !is_named) {
        return fail_as_part(error);
    }
    if (is_named && (file->format == GIS_SHAPEFILE || file->format == GIS_GEOPACKAGE)) {
        buffer_printf(&listing->dataset, "%s%s", file->path[0] == '/' ? "/." : "./", file->path);
    } else {
        buffer_append_text(&listing->dataset, GDAL_INPUT_PATH);
    }
    return list_dataset(listing, error);
}

bool layers_list(struct gdal *gdal, const struct gis_file *file, struct slice wanted,
                 struct layers *layers, struct error *error) {
    struct listing listing = {gdal, file->content->file, layers, .format = file->format};
    bool ok = file->format == GIS_ZIP ? list_archive(&listing, file->content, wanted, error)
                                      : list_file(&listing, file, error);
    buffer_free(&listing.dataset);
    return ok;
}
