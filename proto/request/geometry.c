#include "proto/request/geometry.h"

#include "base/hash.h"
#include "base/json_view.h"
#include "base/memory.h"
#include "index/geo/zorder.h"
#include "proto/number.h"

struct reading {
    struct polygon *polygon;
    struct point *ring;
    size_t ring_capacity;
    size_t vertex_count;
    uint64_t fingerprint;
    struct error *error;
};

typedef bool element_reader(struct reading *reading, struct slice element);

static bool read_degrees(struct reading *reading, struct slice value, enum axis axis,
                         int32_t *units) {
    return number_parse_degrees(json_view_is_string(value) ? json_view_inside(value) : value, axis,
                                axis == AXIS_LAT ? "a latitude" : "a longitude", units,
                                reading->error);
}

static bool read_position(struct reading *reading, struct slice position, struct point *point) {
    struct json_items numbers = json_view_items(position);
    struct slice lon;
    struct slice lat;
    if (!json_view_is_array(position) || !json_view_next_element(&numbers, &lon) ||
        !json_view_next_element(&numbers, &lat)) {
        return FAIL(reading->error, ERROR_BAD_PARAMETER, "a position must be [lon, lat], got %.*s",
                    SLICE_SHOWN(position));
    }
    if (++reading->vertex_count > POLYGON_MAX_VERTICES) {
        return FAIL(reading->error, ERROR_TOO_LARGE, "it has more than %d vertices",
                    POLYGON_MAX_VERTICES);
    }
    return read_degrees(reading, lon, AXIS_LON, &point->lon) &&
           read_degrees(reading, lat, AXIS_LAT, &point->lat);
}

static bool expect_array(struct reading *reading, struct slice value, const char *what) {
    return json_view_is_array(value) ||
           FAIL(reading->error, ERROR_BAD_PARAMETER, "%s must be an array, got %.*s", what,
                SLICE_SHOWN(value));
}

static bool read_ring(struct reading *reading, struct slice ring, bool is_hole) {
    if (!expect_array(reading, ring, "a ring")) {
        return false;
    }
    size_t count = 0;
    struct slice position;
    for (struct json_items items = json_view_items(ring); json_view_next_element(&items, &position);
         count++) {
        reading->ring =
            memory_grow(reading->ring, &reading->ring_capacity, count + 1, sizeof *reading->ring);
        if (!read_position(reading, position, &reading->ring[count])) {
            return false;
        }
        reading->fingerprint = hash_number(reading->fingerprint, z_of_point(reading->ring[count]));
    }
    bool is_closed =
        count > 1 && z_of_point(reading->ring[0]) == z_of_point(reading->ring[count - 1]);
    if (count - is_closed < 3) {
        return FAIL(reading->error, ERROR_BAD_PARAMETER,
                    "a ring needs at least three corners, got %zu", count - is_closed);
    }
    reading->fingerprint = hash_number(reading->fingerprint, is_hole);
    polygon_add_ring(reading->polygon, reading->ring, count - is_closed, is_hole);
    return true;
}

static bool read_polygon(struct reading *reading, struct slice rings) {
    bool is_read = expect_array(reading, rings, "a polygon's coordinates");
    struct json_items items = json_view_items(rings);
    struct slice ring;
    for (bool is_hole = false; is_read && json_view_next_element(&items, &ring); is_hole = true) {
        is_read = read_ring(reading, ring, is_hole);
    }
    return is_read;
}

static bool read_each(struct reading *reading, struct slice array, element_reader *read) {
    bool is_read = expect_array(reading, array, "a list of polygons or features");
    struct slice element;
    for (struct json_items items = json_view_items(array);
         is_read && json_view_next_element(&items, &element);) {
        is_read = read(reading, element);
    }
    return is_read;
}

static bool read_object(struct reading *reading, struct slice object) {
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
        return FAIL(reading->error, ERROR_BAD_PARAMETER,
                    "expected a GeoJSON object with a \"type\", got %.*s", SLICE_SHOWN(object));
    }
    for (size_t at = 0; at < COUNT_OF(TYPES); at++) {
        struct slice content;
        if (!slice_is(type, TYPES[at].type)) {
            continue;
        }
        if (!json_view_find(object, slice_of(TYPES[at].member), &content)) {
            return FAIL(reading->error, ERROR_BAD_PARAMETER, "a %s needs \"%s\"", TYPES[at].type,
                        TYPES[at].member);
        }
        return TYPES[at].is_list ? read_each(reading, content, TYPES[at].read)
                                 : TYPES[at].read(reading, content);
    }
    return FAIL(reading->error, ERROR_BAD_PARAMETER,
                "expected a Polygon or MultiPolygon, got type %.*s", SLICE_SHOWN(type));
}

struct polygon *geometry_read(struct slice compact, uint64_t *fingerprint, struct error *error) {
    struct reading reading = {.polygon = polygon_new(), .error = error};
    bool is_read =
        read_object(&reading, compact) &&
        (reading.vertex_count > 0 || FAIL(error, ERROR_BAD_PARAMETER, "it has no rings"));
    free(reading.ring);
    if (!is_read) {
        error_prefix(error, "geometry: ");
        polygon_free(reading.polygon);
        return NULL;
    }
    polygon_finish(reading.polygon);
    *fingerprint = reading.fingerprint;
    return reading.polygon;
}
