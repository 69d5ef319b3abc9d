/* The rules for a shape's geometry and radius, whatever format they come in. */
#pragma once

#include "proto/import/job.h"

/* What a row has for them; each is empty if it has none. */
struct shape_source {
    bool is_json;          /* they are compact JSON values, and not the text of cells */
    struct slice geometry; /* GeoJSON, or WKT */
    struct slice radius;
    struct slice long_edges;
};

/* Whether the text is meant as WKT or as a GeoJSON geometry. */
bool shape_text_is_likely(struct slice text);

/* Of the columns or members that could hold the geometry, the one of the highest rank does. A
 * record of an area often has its centre too, which stays a property. */
enum geometry_rank { NO_GEOMETRY, GEOMETRY_OF_POINT, GEOMETRY_OF_MORE, GEOMETRY_BY_NAME };

/* For a text that shape_text_is_likely. A patch must not lose a geometry to what was meant as a
 * property, so there the name must be one such as geom or wkt. */
enum geometry_rank shape_rank_of(const struct import_job *job, struct slice name,
                                 struct slice text);

/* Whether a member or a column named "radius" is the shape's own, and not a property. */
static inline bool shape_takes_own_radius(const struct import_job *job) {
    return job->options->radius_field.size == 0;
}

/* Turns a row whose properties have been read into a shape, which lasts until the next call.
 * Without a geometry, that is the row's point; a patch may have neither. Every outcome but
 * ROW_POINT comes with its cause in `error`. */
enum row_outcome shape_complete_row(struct import_job *job, const struct shape_source *source,
                                    uint64_t line, struct record_patch *values,
                                    struct error *error);

/* Adds the warnings about all rows. Fails if radius_field fitted none. */
bool shape_finish_job(struct import_job *job, struct error *error);
