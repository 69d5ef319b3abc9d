/* Both coordinates in one text: "48.86, 2.29", 48°51'N 2°17'E, ISO 6709's +4851+00217, or WKT such
 * as POINT (2.29 48.86). */
#pragma once

#include "proto/import/job.h"

/* The name of the property that keeps a third coordinate, and its name if that one is taken. */
#define ALTITUDE_KEY SLICE("altitude")
#define ALTITUDE_SPARE_KEY SLICE("geometry_altitude")

struct coordinate_pair {
    struct point point;
    bool has_altitude;
    double altitude;
};

/* Whether `text` starts as a WKT geometry of any type. */
bool pair_is_wkt(struct slice text);

/* Whether `text` is WKT or two angles, in or out of range. */
bool pair_is_likely(struct slice text);

/* `is_lon_first` decides the order where neither WKT nor hemisphere letters do. */
enum row_outcome pair_read(struct import_job *job, struct slice text, bool is_lon_first,
                           struct coordinate_pair *pair, struct error *error);
