#include "proto/request/geometry.h"

#include "base/hash.h"
#include "base/json_view.h"
#include "base/memory.h"
#include "index/geo/zorder.h"
#include "proto/number.h"

struct geometry_parser {
    struct geometry *geometry;
    enum long_edges long_edges;
    /* Of the part that is being read. The rings get their pointers once the vertices stop moving.
     */
    struct vertex *vertices;
    size_t vertex_count;
    size_t vertex_capacity;
    struct ring *rings;
    size_t ring_count;
    size_t ring_capacity;

    size_t total_vertex_count;
    bool has_unwrapped_lon;
    bool has_shortened;
    struct ring_edge shortened;
    uint64_t fingerprint;
    struct error *error;
};

typedef bool element_reader(struct geometry_parser *parser, struct slice element);

static struct slice unquoted(struct slice value) {
    return json_view_is_string(value) ? json_view_inside(value) : value;
}

static void add_vertex(struct geometry_parser *parser, struct vertex vertex) {
    parser->vertices = memory_grow(parser->vertices, &parser->vertex_capacity,
                                   parser->vertex_count + 1, sizeof vertex);
    parser->vertices[parser->vertex_count++] = vertex;
    struct point point = {vertex.lat, lon_wrapped(vertex.lon)};
    parser->fingerprint = hash_number(parser->fingerprint, z_of_point(point));
    if (point.lon != vertex.lon) {
        parser->has_unwrapped_lon = true;
        parser->fingerprint = hash_number(parser->fingerprint, (uint64_t)vertex.lon);
    }
}

static bool read_position(struct geometry_parser *parser, struct slice position) {
    struct json_items numbers = json_view_items(position);
    struct slice lon;
    struct slice lat;
    if (!json_view_is_array(position) || !json_view_next_element(&numbers, &lon) ||
        !json_view_next_element(&numbers, &lat)) {
        return FAIL(parser->error, ERROR_BAD_PARAMETER, "a position must be [lon, lat], got %.*s",
                    SLICE_SHOWN(position));
    }
    if (++parser->total_vertex_count > POLYGON_MAX_VERTICES) {
        return FAIL(parser->error, ERROR_TOO_LARGE, "it has more than %d vertices",
                    POLYGON_MAX_VERTICES);
    }
    struct vertex vertex;
    if (!number_parse_unwrapped_lon(unquoted(lon), "a longitude", &vertex.lon, parser->error) ||
        !number_parse_degrees(unquoted(lat), AXIS_LAT, "a latitude", &vertex.lat, parser->error)) {
        return false;
    }
    add_vertex(parser, vertex);
    return true;
}

/* `what` names the array in a message. */
static bool read_each(struct geometry_parser *parser, struct slice array, const char *what,
                      element_reader *read) {
    if (!json_view_is_array(array)) {
        return FAIL(parser->error, ERROR_BAD_PARAMETER, "%s must be an array, got %.*s", what,
                    SLICE_SHOWN(array));
    }
    struct slice element;
    for (struct json_items items = json_view_items(array);
         json_view_next_element(&items, &element);) {
        if (!read(parser, element)) {
            return false;
        }
    }
    return true;
}

static bool read_ring(struct geometry_parser *parser, struct slice positions) {
    size_t first = parser->vertex_count;
    if (!read_each(parser, positions, "a ring", read_position)) {
        return false;
    }
    size_t count = parser->vertex_count - first;
    const struct vertex *all = parser->vertices;
    bool is_closed = count > 1 && all[first].lon == all[first + count - 1].lon &&
                     all[first].lat == all[first + count - 1].lat;
    if (count - is_closed < 3) {
        return FAIL(parser->error, ERROR_BAD_PARAMETER,
                    "a ring needs at least three corners, got %zu", count - is_closed);
    }
    bool is_hole = parser->ring_count > 0;
    parser->fingerprint = hash_number(parser->fingerprint, is_hole);
    parser->rings = memory_grow(parser->rings, &parser->ring_capacity, parser->ring_count + 1,
                                sizeof *parser->rings);
    parser->rings[parser->ring_count++] = (struct ring){.count = count};
    return true;
}

static void note_short_way(struct geometry_parser *parser, struct ring_edge edge) {
    if (!parser->has_shortened) {
        parser->has_shortened = true;
        parser->shortened = edge;
    }
}

static void unwrap_rings(struct geometry_parser *parser) {
    struct vertex *next = parser->vertices;
    for (size_t at = 0; at < parser->ring_count; at++) {
        struct ring *ring = &parser->rings[at];
        ring->vertices = next;
        next += ring->count;
        struct ring_edge edge;
        if (ring_unwrap(ring, parser->long_edges, &edge)) {
            note_short_way(parser, edge);
        }
    }
}

static bool read_polygon(struct geometry_parser *parser, struct slice rings) {
    parser->vertex_count = 0;
    parser->ring_count = 0;
    if (!read_each(parser, rings, "a polygon's coordinates", read_ring)) {
        return false;
    }
    if (parser->ring_count == 0) {
        return true;
    }
    unwrap_rings(parser);
    struct geometry *geometry = parser->geometry;
    geometry->polygon = geometry->polygon ? geometry->polygon : polygon_new();
    if (!polygon_add_part(geometry->polygon, parser->rings, parser->ring_count)) {
        return FAIL(
            parser->error, ERROR_TOO_LARGE,
            "it has more than %d edges, counted once for each time that their ring laps the globe",
            POLYGON_MAX_EDGES);
    }
    return true;
}

static bool add_line_edge(struct geometry_parser *parser, struct ring_edge edge) {
    struct geometry *geometry = parser->geometry;
    struct vertex to = {edge.from.lon + ring_edge_width(edge, parser->long_edges), edge.to.lat};
    if (to.lon != edge.to.lon) {
        note_short_way(parser, edge);
    }
    geometry->line = geometry->line ? geometry->line : line_new();
    if (!line_add_edge(geometry->line, edge.from, to)) {
        return FAIL(parser->error, ERROR_TOO_LARGE,
                    "its edges add up to more than %d turns round the globe", LINE_MAX_LAPS);
    }
    return true;
}

static bool read_line(struct geometry_parser *parser, struct slice positions) {
    enum { LINE_MARK = 2 }; /* rings have 0 and 1 */
    parser->vertex_count = 0;
    if (!read_each(parser, positions, "a line", read_position)) {
        return false;
    }
    if (parser->vertex_count == 1) {
        return FAIL(parser->error, ERROR_BAD_PARAMETER, "a line needs at least two positions");
    }
    parser->fingerprint = hash_number(parser->fingerprint, LINE_MARK);
    for (size_t at = 1; at < parser->vertex_count; at++) {
        if (!add_line_edge(parser,
                           (struct ring_edge){parser->vertices[at - 1], parser->vertices[at]})) {
            return false;
        }
    }
    return true;
}

static bool read_object(struct geometry_parser *parser, struct slice object) {
    static const struct {
        const char *type;
        const char *member;
        bool is_list;
        element_reader *read;
    } TYPES[] = {
        {"\"Polygon\"", "coordinates", false, read_polygon},
        {"\"MultiPolygon\"", "coordinates", true, read_polygon},
        {"\"LineString\"", "coordinates", false, read_line},
        {"\"MultiLineString\"", "coordinates", true, read_line},
        {"\"Feature\"", "geometry", false, read_object},
        {"\"FeatureCollection\"", "features", true, read_object},
        {"\"GeometryCollection\"", "geometries", true, read_object},
    };
    if (json_view_is_null(object)) {
        return true; /* a Feature that is nowhere */
    }
    struct slice type;
    if (!json_view_is_object(object) || !json_view_find(object, SLICE("type"), &type)) {
        return FAIL(parser->error, ERROR_BAD_PARAMETER,
                    "expected a GeoJSON object with a \"type\", got %.*s", SLICE_SHOWN(object));
    }
    for (size_t at = 0; at < COUNT_OF(TYPES); at++) {
        struct slice content;
        if (!slice_is(type, TYPES[at].type)) {
            continue;
        }
        if (!json_view_find(object, slice_of(TYPES[at].member), &content)) {
            return FAIL(parser->error, ERROR_BAD_PARAMETER, "a %s needs \"%s\"", TYPES[at].type,
                        TYPES[at].member);
        }
        if (TYPES[at].is_list) {
            return read_each(parser, content, "a list of polygons, lines or features",
                             TYPES[at].read);
        }
        return TYPES[at].read(parser, content);
    }
    return FAIL(
        parser->error, ERROR_BAD_PARAMETER,
        "expected a Polygon or MultiPolygon, or a LineString or MultiLineString, got type %.*s",
        SLICE_SHOWN(type));
}

static void warn_of_short_way(struct warnings *warnings, struct ring_edge edge) {
    const double unit = 1.0 / UNITS_PER_DEGREE;
    warnings_add(warnings,
                 "geometry: the edge from [%.10g,%.10g] to [%.10g,%.10g] spans more than 180 "
                 "degrees and was taken the short way round; give long_edges=short to confirm "
                 "that, or long_edges=straight to take it as written (RFC 7946)",
                 (double)edge.from.lon * unit, edge.from.lat * unit, (double)edge.to.lon * unit,
                 edge.to.lat * unit);
}

void geometry_free(struct geometry *geometry) {
    polygon_free(geometry->polygon);
    line_free(geometry->line);
    *geometry = (struct geometry){0};
}

static bool finish(struct geometry *geometry, struct error *error) {
    if (geometry->polygon && geometry->line) {
        return FAIL(error, ERROR_BAD_PARAMETER, "it has both polygons and lines; give one kind");
    }
    if (geometry->polygon) {
        polygon_finish(geometry->polygon);
    } else if (geometry->line) {
        line_finish(geometry->line);
    } else {
        return FAIL(error, ERROR_BAD_PARAMETER, "it has no rings or lines");
    }
    return true;
}

bool geometry_read(struct geometry *geometry, struct slice compact, enum long_edges long_edges,
                   struct warnings *warnings, struct error *error) {
    *geometry = (struct geometry){0};
    struct geometry_parser parser = {geometry, long_edges, .error = error};
    bool is_read = read_object(&parser, compact);
    free(parser.vertices);
    free(parser.rings);
    if (!is_read || !finish(geometry, error)) {
        error_prefix(error, "geometry: ");
        geometry_free(geometry);
        return false;
    }
    if (parser.has_shortened && long_edges == LONG_EDGES_DEFAULT) {
        warn_of_short_way(warnings, parser.shortened);
    }
    /* A reading that equals the default leaves the fingerprint, and so every cursor, as it is. */
    bool is_as_default = long_edges == LONG_EDGES_DEFAULT ||
                         (long_edges == LONG_EDGES_SHORT && !parser.has_unwrapped_lon);
    geometry->fingerprint =
        is_as_default ? parser.fingerprint : hash_number(parser.fingerprint, long_edges);
    return true;
}

bool geometry_read_bbox(struct slice text, struct bounds *bbox, struct error *error) {
    size_t commas = 0;
    for (size_t at = 0; at < text.size; at++) {
        commas += text.data[at] == ',';
    }
    if (commas != 3) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "bbox must be west,south,east,north, got \"%.*s\"%s", SLICE_SHOWN(text),
                    commas % 4 == 3 ? "; is it given more than once?" : "");
    }
    int64_t west;
    int64_t east;
    int32_t south;
    int32_t north;
    struct slice rest = text;
    if (!number_parse_unwrapped_lon(slice_cut(&rest, ','), "bbox's west", &west, error) ||
        !number_parse_degrees(slice_cut(&rest, ','), AXIS_LAT, "bbox's south", &south, error) ||
        !number_parse_unwrapped_lon(slice_cut(&rest, ','), "bbox's east", &east, error) ||
        !number_parse_degrees(rest, AXIS_LAT, "bbox's north", &north, error)) {
        return false;
    }
    if (south > north) {
        return FAIL(
            error, ERROR_BAD_PARAMETER,
            "bbox must be west,south,east,north, but its south is above its north in \"%.*s\"",
            SLICE_SHOWN(text));
    }
    while (east < west) {
        east += LON_TURN;
    }
    *bbox = bounds_of_span(west, south, east, north);
    return true;
}
