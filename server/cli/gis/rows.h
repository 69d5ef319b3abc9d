/* Tidies the CSV that ogr2ogr writes. */
#pragma once

#include "base/buffer.h"

/* Set the first member, and zero the rest. */
struct rows {
    bool is_sheet;
    bool has_begun;
    bool is_in_quotes; /* a cell may span lines */
};

/* Appends a line. GDAL's dates, such as 2024/12/31 08:00:00+01, become those of ISO 8601, as in its
 * GeoJSON. In a sheet, where a date is a time at midnight, that time is left out. */
void rows_append(struct rows *rows, struct buffer *out, struct slice line);
