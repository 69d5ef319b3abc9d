/* The coordinate reference system that a file declares. */
#pragma once

#include "proto/import/job.h"

/* Follows `name`, such as urn:ogc:def:crs:EPSG::3857 or a bare code, or fails if the reader cannot
 * convert from that system. An empty name changes nothing. */
bool crs_apply(struct import_job *job, struct slice name, struct error *error);
