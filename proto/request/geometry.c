#include "proto/request/geometry.h"

#include "base/hash.h"
#include "base/json_view.h"
#include "base/memory.h"
#include "index/geo/zorder.h"
#include "proto/number.h"

struct geometry_parser {
    struct polygon *polygon;
    struct point *ring;
    size_t ring_capacity;
    size_t vertex_count;
    uint64_t fingerprint;
    struct error *error;
};

typedef bool element_reader(struct geometry_parser *parser, struct slice element);

static bool read_degrees(struct geometry_parser *parser, struct slice value, enum axis axis,
                         int32_t *units) {
    return number_parse_degrees(json_view_is_string(value) ? json_view_inside(value) : value, axis,
                                axis == AXIS_LAT ? "a latitude" : "a longitude", units,
                                parser->error);
}

static bool read_position(struct geometry_parser *parser, struct slice position,
                          struct point *point) {
    struct json_items numbers = json_view_items(position);
    struct slice lon;
    struct slice lat;
    if (!json_view_is_array(position) || !json_view_next_element(&numbers, &lon) ||
        !json_view_next_element(&numbers, &lat)) {
        return FAIL(parser->error, ERROR_BAD_PARAMETER, "a position must be [lon, lat], got %.*s",
                    SLICE_SHOWN(position));
    }
    if (++parser->vertex_count > POLYGON_MAX_VERTICES) {
        return FAIL(parser->error, ERROR_TOO_LARGE, "it has more than %d vertices",
                    POLYGON_MAX_VERTICES);
    }
    if (!read_degrees(parser, lon, AXIS_LON, &point->lon)) {
        return false;
    }
    return read_degrees(parser, lat, AXIS_LAT, &point->lat);
}

static bool expect_array(struct geometry_parser *parser, struct slice value, const char *what) {
    if (!json_view_is_array(value)) {
        return FAIL(parser->error, ERROR_BAD_PARAMETER, "%s must be an array, got %.*s", what,
                    SLICE_SHOWN(value));
    }
    return true;
}

static bool read_ring(struct geometry_parser *parser, struct slice ring, bool is_hole) {
    if (!expect_array(parser, ring, "a ring")) {
        return false;
    }
    size_t count = 0;
    struct slice position;
    for (struct json_items items = json_view_items(ring); json_view_next_element(&items, &position);
         count++) {
        parser->ring =
            memory_grow(parser->ring, &parser->ring_capacity, count + 1, sizeof *parser->ring);
        if (!read_position(parser, position, &parser->ring[count])) {
            return false;
        }
        parser->fingerprint = hash_number(parser->fingerprint, z_of_point(parser->ring[count]));
    }
    bool is_closed =
        count > 1 && z_of_point(parser->ring[0]) == z_of_point(parser->ring[count - 1]);
    if (count - is_closed < 3) {
        return FAIL(parser->error, ERROR_BAD_PARAMETER,
                    "a ring needs at least three corners, got %zu", count - is_closed);
    }
    parser->fingerprint = hash_number(parser->fingerprint, is_hole);
    polygon_add_ring(parser->polygon, parser->ring, count - is_closed, is_hole);
    return true;
}

static bool read_polygon(struct geometry_parser *parser, struct slice rings) {
    bool is_read = expect_array(parser, rings, "a polygon's coordinates");
    struct json_items items = json_view_items(rings);
    struct slice ring;
    for (bool is_hole = false; is_read && json_view_next_element(&items, &ring); is_hole = true) {
        is_read = read_ring(parser, ring, is_hole);
    }
    return is_read;
}

static bool read_each(struct geometry_parser *parser, struct slice array, element_reader *read) {
    bool is_read = expect_array(parser, array, "a list of polygons or features");
    struct slice element;
    for (struct json_items items = json_view_items(array);
         is_read && json_view_next_element(&items, &element);) {
        is_read = read(parser, element);
    }
    return is_read;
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
        {"\"Feature\"", "geometry", false, read_object},
        {"\"FeatureCollection\"", "features", true, read_object},
        {"\"GeometryCollection\"", "geometries", true, read_object},
    };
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
            return read_each(parser, content, TYPES[at].read);
        }
        return TYPES[at].read(parser, content);
    }
    return FAIL(parser->error, ERROR_BAD_PARAMETER,
                "expected a Polygon or MultiPolygon, got type %.*s", SLICE_SHOWN(type));
}

struct polygon *geometry_read(struct slice compact, uint64_t *fingerprint, struct error *error) {
    struct geometry_parser parser = {.polygon = polygon_new(), .error = error};
    bool is_read = read_object(&parser, compact);
    if (is_read && parser.vertex_count == 0) {
        is_read = FAIL(error, ERROR_BAD_PARAMETER, "it has no rings");
    }
    free(parser.ring);
    if (!is_read) {
        error_prefix(error, "geometry: ");
        polygon_free(parser.polygon);
        return NULL;
    }
    polygon_finish(parser.polygon);
    *fingerprint = parser.fingerprint;
    return parser.polygon;
}
