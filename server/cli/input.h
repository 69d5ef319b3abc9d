/* One file of `zgeo import`, made into something that the reader takes. */
#pragma once

#include "proto/import/import.h"
#include "server/cli/gis/gdal.h"
#include "server/cli/terminal.h"

/* Set the first four members, and zero the rest. */
struct input {
    struct import_options options; /* changed to suit `content` */
    struct import_report *report;
    struct gdal *gdal;
    struct progress_bar *bar;

    struct spool content;
};

/* "-" is standard input. Free `content` afterwards, also after a failure. */
bool input_open(struct input *input, const char *path, struct error *error);
