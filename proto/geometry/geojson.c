#include "base/json_view.h"
#include "proto/geometry/reader.h"

typedef bool element_reader(struct geometry_reader *reader, struct slice element,
                            struct error *error);

static struct slice unquoted(struct slice value) {
    return json_view_is_string(value) ? json_view_inside(value) : value;
}

/* Those up to the first that is no number. Some writers give null for a missing height. */
static struct slice further_coordinates(struct json_items numbers) {
    struct slice extra = slice_head(numbers.rest, 0);
    for (struct slice number;
         json_view_next_element(&numbers, &number) && json_view_is_number(number);) {
        extra = slice_between(extra.data, number.data + number.size);
    }
    return extra;
}

static bool read_position(struct geometry_reader *reader, struct slice position,
                          struct error *error) {
    struct json_items numbers = json_view_items(position);
    struct slice lon;
    struct slice lat;
    reader->position_number++;
    if (!json_view_is_array(position) || !json_view_next_element(&numbers, &lon) ||
        !json_view_next_element(&numbers, &lat) || json_view_is_array(lon)) {
        return FAIL(error, ERROR_BAD_PARAMETER, "a position must be [lon, lat], got %.*s",
                    SLICE_SHOWN(position));
    }
    return geometry_reader_add_position(reader, unquoted(lon), unquoted(lat),
                                        further_coordinates(numbers), error);
}

/* `what` names the array in a message. */
static bool read_each(struct geometry_reader *reader, struct slice array, const char *what,
                      element_reader *read, struct error *error) {
    if (!json_view_is_array(array)) {
        return FAIL(error, ERROR_BAD_PARAMETER, "%s must be an array, got %.*s", what,
                    SLICE_SHOWN(array));
    }
    struct slice element;
    for (struct json_items items = json_view_items(array);
         json_view_next_element(&items, &element);) {
        if (!read(reader, element, error)) {
            return false;
        }
    }
    return true;
}

static bool read_path(struct geometry_reader *reader, struct slice positions, struct error *error) {
    const char *what = reader->type == GEOMETRY_POLYGON       ? "a ring"
                       : reader->type == GEOMETRY_MULTI_POINT ? "a list of points"
                                                              : "a line";
    geometry_reader_begin_path(reader);
    bool is_read = reader->type == GEOMETRY_POINT
                       ? slice_is(positions, "[]") || read_position(reader, positions, error)
                       : read_each(reader, positions, what, read_position, error);
    return is_read && geometry_reader_end_path(reader, error);
}

static bool read_polygon(struct geometry_reader *reader, struct slice rings, struct error *error);
static bool read_object(struct geometry_reader *reader, struct slice object, struct error *error);

static bool read_content(struct geometry_reader *reader, enum geometry_type type,
                         struct slice content, struct error *error) {
    static const char LIST[] = "a list of polygons, lines or features";
    switch (type) {
    case GEOMETRY_POLYGON:
        return read_each(reader, content, "a polygon's coordinates", read_path, error);
    case GEOMETRY_MULTI_LINE_STRING:
        return read_each(reader, content, LIST, read_path, error);
    case GEOMETRY_MULTI_POLYGON:
        return read_each(reader, content, LIST, read_polygon, error);
    case GEOMETRY_COLLECTION:
        return read_each(reader, content, LIST, read_object, error);
    default:
        return read_path(reader, content, error);
    }
}

static bool read_geometry(struct geometry_reader *reader, enum geometry_type type,
                          struct slice content, struct error *error) {
    return geometry_reader_open(reader, type, error) &&
           read_content(reader, type, content, error) && geometry_reader_close(reader, error);
}

static bool read_polygon(struct geometry_reader *reader, struct slice rings, struct error *error) {
    return read_geometry(reader, GEOMETRY_POLYGON, rings, error);
}

static bool read_object(struct geometry_reader *reader, struct slice object, struct error *error) {
    if (json_view_is_null(object)) {
        return true; /* a Feature that is nowhere */
    }
    struct slice name;
    if (!json_view_is_object(object) || !json_view_find(object, SLICE("type"), &name)) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "expected a GeoJSON object with a \"type\", got %.*s", SLICE_SHOWN(object));
    }
    bool is_feature = slice_is_caseless(name, "\"Feature\"");
    bool has_features = slice_is_caseless(name, "\"FeatureCollection\"");
    enum geometry_type type =
        has_features ? GEOMETRY_COLLECTION : geometry_type_by_name(unquoted(name));
    if (!type && !is_feature) {
        return FAIL(error, ERROR_BAD_PARAMETER,
                    "expected a GeoJSON geometry, such as a Polygon or a LineString, got type %.*s",
                    SLICE_SHOWN(name));
    }
    const char *member = is_feature                    ? "geometry"
                         : has_features                ? "features"
                         : type == GEOMETRY_COLLECTION ? "geometries"
                                                       : "coordinates";
    struct slice content;
    if (!json_view_find(object, slice_of(member), &content)) {
        return FAIL(error, ERROR_BAD_PARAMETER, "a %.*s needs \"%s\"%s", SLICE_SHOWN(name), member,
                    strcmp(member, "coordinates") == 0
                        ? ", such as a Polygon's [[[0,0],[1,0],[1,1],[0,0]]]"
                        : "");
    }
    return is_feature ? read_object(reader, content, error)
                      : read_geometry(reader, type, content, error);
}

bool geojson_read(struct geometry_reader *reader, struct slice compact, struct error *error) {
    return read_object(reader, compact, error) || geometry_reader_fail(reader, error);
}
