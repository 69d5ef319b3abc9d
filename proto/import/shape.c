#include "proto/import/shape.h"

#include "proto/geometry/reader.h"
#include "proto/import/json/members.h"
#include "proto/import/position/coordinate.h"
#include "proto/import/position/names.h"
#include "proto/json_text.h"
#include <ctype.h>

bool shape_text_is_likely(struct slice text) {
    text = slice_trim(text);
    return slice_starts_with(text, SLICE("{")) ? slice_contains(text, SLICE("\"coordinates\"")) &&
                                                     slice_contains(text, SLICE("\"type\""))
                                               : wkt_is_likely(text);
}

enum geometry_rank shape_rank_of(const struct import_job *job, struct slice name,
                                 struct slice text) {
    if (slice_is_caseless(name, "geometry")) {
        return GEOMETRY_BY_NAME;
    }
    if (job->yields_patches && !word_is_listed(name, "geom GEOM the_geom wkt WKT")) {
        return NO_GEOMETRY;
    }
    bool is_point =
        slice_starts_with(text, SLICE("{"))
            ? !slice_contains(text, SLICE("Polygon")) && !slice_contains(text, SLICE("LineString"))
            : !slice_contains(text, SLICE(","));
    return is_point ? GEOMETRY_OF_POINT : GEOMETRY_OF_MORE;
}

/* It lasts until the next call, and is empty for null. */
static struct slice text_of(struct import_job *job, const struct shape_source *source,
                            struct slice value) {
    struct slice text = source->is_json ? json_text_of(value, &job->shapes.text) : value;
    return value_is_missing(text) ? SLICE("") : slice_trim(text);
}

/* What is no plain number goes the way of a point's coordinates, which has the advice. */
static bool read_vertex(void *context, struct slice lon, struct slice lat, struct vertex *vertex,
                        struct error *error) {
    struct import_job *job = context;
    if (job->crs.epsg_code == 0 && number_parse_unwrapped_lon(lon, "", &vertex->lon, error)) {
        job->shapes.has_far_longitude |= llabs(vertex->lon) > LON_TURN;
        return coordinate_read(job, lat, AXIS_LAT, &vertex->lat, error);
    }
    struct point point = {0};
    enum axis failed;
    bool is_read = coordinates_read(job, lat, lon, &point, &failed, error);
    vertex->lat = point.lat;
    vertex->lon = point.lon;
    return is_read;
}

static bool parse_geometry(struct import_job *job, const struct shape_source *source,
                           struct geometry_reader *reader, struct error *error) {
    if (source->is_json && !json_view_is_string(source->geometry)) {
        return geojson_read(reader, source->geometry, error);
    }
    struct slice text = text_of(job, source, source->geometry);
    struct buffer *compact = &job->shapes.compact;
    if (!slice_starts_with(text, SLICE("{"))) {
        return wkt_read(reader, text, error);
    }
    compact->size = 0;
    return json_text_check_counts(text, "the geometry", error) &&
           json_text_compact(compact, text, TEXT_START, error) &&
           geojson_read(reader, buffer_slice(compact), error);
}

static enum row_outcome read_geometry(struct import_job *job, const struct shape_source *source,
                                      struct geometry_reader *reader, struct slice *shape,
                                      struct error *error) {
    enum long_edges long_edges = job->options->long_edges;
    struct slice rule = text_of(job, source, source->long_edges);
    if (rule.size > 0 && !long_edges_read(rule, &long_edges, error)) {
        return ROW_BAD;
    }
    shape_builder_reset(reader->builder, long_edges);
    if (!parse_geometry(job, source, reader, error)) {
        return ROW_BAD;
    }
    *shape = shape_builder_finish(reader->builder, 0);
    if (shape->size > STORED_SHAPE_MAX_BYTES) {
        error_set(error, ERROR_TOO_LARGE,
                  "the geometry must be at most %d bytes as stored, got %zu",
                  STORED_SHAPE_MAX_BYTES, shape->size);
        return ROW_BAD;
    }
    if (shape->size == 0) {
        error_set(error, ERROR_BAD_BODY, "the geometry is empty");
        return job->yields_patches ? ROW_BAD : ROW_NO_COORDINATES;
    }
    return ROW_POINT;
}

static bool take_point(struct import_job *job, const struct shape_source *source,
                       struct record_patch *values, struct error *error) {
    if (values->sets_lat != values->sets_lon) {
        return FAIL(error, ERROR_BAD_BODY,
                    "a shape is moved by a geometry, or by both lat and lon");
    }
    if (job->yields_patches && text_of(job, source, source->long_edges).size > 0) {
        return FAIL(error, ERROR_BAD_BODY, "long_edges is for a geometry, so give that again too");
    }
    if (values->sets_lat) {
        values->shape = shape_builder_make_point(&job->shapes.builder, values->point);
    }
    return true;
}

/* Dots reach into objects. */
static struct slice radius_property(struct import_job *job, struct slice properties) {
    struct buffer *name = &job->shapes.compact;
    name->size = 0;
    json_view_escape(name, job->options->radius_field);
    struct slice value = json_value_in(properties, buffer_slice(name));
    if (value.size == 0) {
        value = properties;
        for (struct slice path = buffer_slice(name); path.size > 0;) {
            value = json_value_in(value, slice_cut(&path, '.'));
        }
    }
    return value;
}

/* In a patch, null takes the radius away. */
static bool read_radius(struct import_job *job, struct shape_source source,
                        struct record_patch *values, struct error *error) {
    if (!shape_takes_own_radius(job)) {
        source = (struct shape_source){true, .radius = radius_property(job, values->properties)};
    }
    struct slice text = text_of(job, &source, source.radius);
    values->sets_radius =
        text.size > 0 || (job->yields_patches && json_view_is_null(source.radius));
    if (text.size > 0 && !number_parse_metres(text, "radius", &values->radius_m, error)) {
        return false;
    }
    job->shapes.has_bare_radius |= text.size > 0 && isdigit((uint8_t)text.data[text.size - 1]);
    if (values->radius_m > SHAPE_MAX_RADIUS_M) {
        return FAIL(error, ERROR_BAD_BODY, "radius must be at most %d km, got %.*s",
                    SHAPE_MAX_RADIUS_M / 1000, SLICE_SHOWN(text));
    }
    if (values->radius_m > 0 && values->shape.size > 0) {
        shape_builder_set_radius(&job->shapes.builder, values->radius_m);
    }
    return true;
}

static void count_doubts(struct import_job *job, const struct geometry_reader *reader,
                         const struct record_patch *values, uint64_t line) {
    struct shape_reading *shapes = &job->shapes;
    const struct shape_builder *builder = reader->builder;
    if (reader->has_thin_ring) {
        row_counter_add(&shapes->with_thin_ring, line);
    }
    if (values->shape.size > 0 && builder->has_shortened &&
        builder->long_edges == LONG_EDGES_DEFAULT) {
        row_counter_add(&shapes->with_long_edge, line);
    }
    if (!shape_takes_own_radius(job) && !values->sets_radius) {
        row_counter_add(&shapes->without_radius, line);
    }
    struct shape shape;
    shapes->has_extent |= job->yields_patches || values->radius_m > 0 ||
                          (shape_view(values->shape, &shape) && shape.vertex_count > 1);
}

enum row_outcome shape_complete_row(struct import_job *job, const struct shape_source *source,
                                    uint64_t line, struct record_patch *values,
                                    struct error *error) {
    struct geometry_reader reader = {&job->shapes.builder, .read_vertex = read_vertex,
                                     .context = job};
    enum row_outcome outcome = ROW_POINT;
    if (source->geometry.size > 0) {
        values->sets_lat = values->sets_lon = false;
        outcome = read_geometry(job, source, &reader, &values->shape, error);
    } else if (!take_point(job, source, values, error)) {
        outcome = ROW_BAD;
    }
    if (outcome == ROW_POINT && !read_radius(job, *source, values, error)) {
        outcome = ROW_BAD;
    }
    if (outcome != ROW_POINT) {
        error->code = error->code == ERROR_TOO_LARGE ? ERROR_TOO_LARGE : ERROR_BAD_BODY;
        return outcome;
    }
    count_doubts(job, &reader, values, line);
    return ROW_POINT;
}

/* As radius_km does. */
static bool names_other_unit(struct slice name) {
    struct slice word = {0};
    while (name.size > 0) {
        word = slice_cut(&name, '_');
    }
    return word_is_listed(word, "km KM mi miles ft feet nmi");
}

static void warn_of_whole_input(struct import_job *job) {
    const struct shape_reading *shapes = &job->shapes;
    if (job->accepted > 0 && job->options->holds_shapes && !shapes->has_extent) {
        job_warn(
            job,
            "every shape is a Point without a radius; %s grows them, and %s names other WKT or "
            "GeoJSON, such as PostGIS's ST_AsText(geom)",
            JOB_OPTION(job, "radius_field", "NAME"), JOB_OPTION(job, "geometry", "NAME"));
    }
    if (shapes->has_bare_radius && names_other_unit(job->options->radius_field)) {
        job_warn(job, "the numbers in \"%.*s\" were read as metres; write any other unit as in 5km",
                 SLICE_SHOWN(job->options->radius_field));
    }
    if (shapes->has_far_longitude) {
        job_warn(job, "some longitudes lie beyond 360, and were wrapped; are they degrees?");
    }
}

bool shape_finish_job(struct import_job *job, struct error *error) {
    const struct shape_reading *shapes = &job->shapes;
    if (shapes->without_radius.count > 0 && shapes->without_radius.count == job->accepted) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s: no row has a value for \"%.*s\"",
                    JOB_OPTION(job, "radius_field", NULL), SLICE_SHOWN(job->options->radius_field));
    }
    warn_of_whole_input(job);
    job_warn_of_rows(job, shapes->without_radius, "shape", "without a value for the radius");
    job_warn_of_rows(job, shapes->with_thin_ring, "shape",
                     "with a ring of fewer than three corners, which has a border but no area");
    job_warn_of_rows(job, shapes->with_long_edge, "shape",
                     "with an edge that spans more than 180 degrees and was taken the short way "
                     "round; set long_edges to short to confirm that, or to straight to take it as "
                     "written");
    return true;
}
