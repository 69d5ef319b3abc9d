#include "proto/geometry/reader.h"

#include "base/memory.h"

static const char *const TYPE_NAMES[] = {
    [GEOMETRY_POINT] = "Point",
    [GEOMETRY_LINE_STRING] = "LineString",
    [GEOMETRY_POLYGON] = "Polygon",
    [GEOMETRY_MULTI_POINT] = "MultiPoint",
    [GEOMETRY_MULTI_LINE_STRING] = "MultiLineString",
    [GEOMETRY_MULTI_POLYGON] = "MultiPolygon",
    [GEOMETRY_COLLECTION] = "GeometryCollection",
};

const char *geometry_type_name(enum geometry_type type) {
    return TYPE_NAMES[type];
}

enum geometry_type geometry_type_by_name(struct slice name) {
    for (enum geometry_type type = GEOMETRY_POINT; type < COUNT_OF(TYPE_NAMES); type++) {
        if (slice_is_caseless(name, TYPE_NAMES[type])) {
            return type;
        }
    }
    return 0;
}

bool long_edges_read(struct slice text, enum long_edges *long_edges, struct error *error) {
    *long_edges = slice_is_caseless(text, "straight") ? LONG_EDGES_STRAIGHT : LONG_EDGES_SHORT;
    if (!slice_is_caseless(text, long_edges_name(*long_edges))) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "long_edges must be short or straight, got \"%.*s\"", SLICE_SHOWN(text));
    }
    return true;
}

static bool has_lines(enum geometry_type type) {
    return type == GEOMETRY_LINE_STRING || type == GEOMETRY_MULTI_LINE_STRING;
}

bool geometry_reader_open(struct geometry_reader *reader, enum geometry_type type,
                          struct error *error) {
    reader->type = type;
    reader->path_number = 0;
    if (type == GEOMETRY_POLYGON) {
        reader->polygon_count++;
        reader->polygon_number = reader->builder->depth > 0 ? reader->polygon_count : 0;
    }
    return shape_builder_open(reader->builder, type, error);
}

bool geometry_reader_close(struct geometry_reader *reader, struct error *error) {
    reader->path_number = 0;
    if (!shape_builder_close(reader->builder, error)) {
        return false;
    }
    reader->polygon_number = 0;
    return true;
}

void geometry_reader_begin_path(struct geometry_reader *reader) {
    if (reader->type == GEOMETRY_POLYGON) {
        reader->path_number++;
    } else if (has_lines(reader->type)) {
        reader->path_number = ++reader->line_count;
    }
}

bool geometry_reader_end_path(struct geometry_reader *reader, struct error *error) {
    size_t corner_count = shape_builder_corner_count(reader->builder);
    size_t position_count = reader->position_number;
    reader->position_number = 0;
    if (reader->type == GEOMETRY_POLYGON && corner_count < 3) {
        reader->has_thin_ring = true;
        if (reader->refuses_thin_rings) {
            return FAIL(error, ERROR_BAD_PARAMETER, "a ring needs at least three corners, got %zu",
                        corner_count);
        }
    }
    if (has_lines(reader->type) && position_count == 1) {
        return FAIL(error, ERROR_BAD_PARAMETER, "a line needs at least two positions");
    }
    if (reader->type == GEOMETRY_POINT && position_count > 1) {
        return FAIL(error, ERROR_BAD_PARAMETER, "a Point has one position, got %zu",
                    position_count);
    }
    return shape_builder_end_path(reader->builder, error);
}

static bool read_vertex(const struct geometry_reader *reader, struct slice lon, struct slice lat,
                        struct vertex *vertex, struct error *error) {
    if (reader->read_vertex) {
        return reader->read_vertex(reader->context, lon, lat, vertex, error);
    }
    return number_parse_unwrapped_lon(lon, "a longitude", &vertex->lon, error) &&
           number_parse_degrees(lat, AXIS_LAT, "a latitude", &vertex->lat, error);
}

bool geometry_reader_add_position(struct geometry_reader *reader, struct slice lon,
                                  struct slice lat, struct slice extra, struct error *error) {
    struct vertex vertex;
    return read_vertex(reader, lon, lat, &vertex, error) &&
           shape_builder_add_vertex(reader->builder, vertex, extra, error);
}

bool geometry_reader_fail(const struct geometry_reader *reader, struct error *error) {
    const struct {
        const char *name;
        size_t number;
    } places[] = {{"position", reader->position_number},
                  {has_lines(reader->type) ? "part" : "ring", reader->path_number},
                  {"polygon", reader->polygon_number}};
    const char *joint = ": ";
    for (size_t at = 0; at < COUNT_OF(places); at++) {
        if (places[at].number > 0) {
            error_prefix(error, "%s %zu%s", places[at].name, places[at].number, joint);
            joint = ", ";
        }
    }
    return false;
}
