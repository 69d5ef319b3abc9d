/* The names in a zip archive. GDAL unpacks the members, but its programs cannot list them. */
#pragma once

#include "base/spool.h"

/* Appends the path of each file as GDAL knows it, followed by a NUL. Hidden files, such as those
 * in __MACOSX, are left out. Fails if a file is encrypted. */
bool zip_list_files(const struct spool *archive, struct buffer *paths, struct error *error);
