/* Converts the coordinates of tables and JSON with PROJ, the library that GDAL does it with. It is
 * loaded when it is first needed, and kept off the network. Through ogr2ogr, a table would lose
 * what the reader knows of titles, encodings and decimal commas, and its errors their lines. */
#pragma once

#include "proto/import/import.h"

struct reprojector proj_reprojector_new(void);
void proj_reprojector_free(struct reprojector *reprojector);

/* Whether the system that was opened last is meant for that part of the world. */
bool proj_reprojector_suits(const struct reprojector *reprojector, double lon, double lat);
