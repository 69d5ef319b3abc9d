/* The layers of a GIS file, as ogrinfo describes them. A sheet and a KML folder are layers too. */
#pragma once

#include "proto/import/gis_format.h"
#include "server/cli/gis/gdal.h"

struct gis_file {
    enum gis_format format;
    const struct spool *content; /* all of it in a file that this user may open */
    const char *path;            /* NULL for a pipe or unpacked gzip */
};

enum layer_geometry { LAYER_TABLE, LAYER_POINTS, LAYER_SURFACES, LAYER_OTHER };

struct layer {
    enum gis_format format; /* of its dataset, so never GIS_ZIP */
    struct buffer dataset;  /* what GDAL opens */
    struct buffer name;
    struct buffer full_name;  /* with its place in an archive, where names may repeat */
    struct buffer crs_name;   /* empty if the file does not say */
    struct buffer fid_column; /* empty unless the ids of its features are stored */
    struct buffer encoding;   /* of a Shapefile; empty if it does not say */
    enum layer_geometry geometry;
    uint64_t feature_count;
    bool has_attributes;
    bool is_chosen;
};

/* Those of one dataset follow each other, in its order. A zeroed struct has none. */
struct layers {
    struct layer *items;
    size_t count;
    size_t capacity;
};

enum { LAYERS_MAX_DATASETS = 200 };

/* `wanted` is the name of a layer, or empty. It only spares opening some of the others. */
bool layers_list(struct gdal *gdal, const struct gis_file *file, struct slice wanted,
                 struct layers *layers, struct error *error);
void layers_free(struct layers *layers);

/* Fails for a file such as the .dbf beside a .shp, which the reader would take for odd text. */
bool layers_check_not_a_part(const char *path, struct error *error);

const char *gdal_driver_for(enum gis_format format);
