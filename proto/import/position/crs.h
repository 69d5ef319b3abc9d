/* The coordinate reference system that an option or a file declares. */
#pragma once

#include "proto/import/job.h"

/* Follows the option, or fails if the reader cannot convert from that system. */
bool crs_begin_job(struct import_job *job, struct error *error);

/* Follows `name`, such as urn:ogc:def:crs:EPSG::3857 or a bare code, or fails if the reader cannot
 * convert from that system. An empty name changes nothing. */
bool crs_apply(struct import_job *job, struct slice name, struct error *error);

/* Warns if the coordinates that were read do not suit their system. */
void crs_warn_of_doubts(struct import_job *job);
