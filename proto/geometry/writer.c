#include "proto/geometry/writer.h"

#include <ctype.h>

#include "proto/geometry/reader.h"

static void append_vertex(struct buffer *out, struct vertex vertex, char separator) {
    char *text = number_write_degrees(buffer_reserve(out, 2 * NUMBER_ROOM_BYTES), vertex.lon);
    *text = separator;
    buffer_end_at(out, number_write_degrees(text + 1, vertex.lat));
}

static void append_positions(struct buffer *out, const struct shape *shape,
                             struct outline_item *path) {
    struct vertex vertex;
    struct slice extra;
    while (outline_next_vertex(shape, path, &vertex, &extra)) {
        buffer_append_byte(out, '[');
        append_vertex(out, vertex, ',');
        if (extra.size > 0) {
            buffer_append_byte(out, ',');
            buffer_append(out, extra);
        }
        buffer_append(out, path->vertex_count > 0 ? SLICE("],") : SLICE("]"));
    }
}

static bool is_one_path(enum geometry_type type) {
    return type == GEOMETRY_POINT || type == GEOMETRY_LINE_STRING || type == GEOMETRY_MULTI_POINT;
}

void geojson_append(struct buffer *out, const struct shape *shape) {
    struct outline outline = outline_of(shape);
    for (struct outline_item item; outline_next(&outline, &item);) {
        bool is_object = outline_parent_of(&outline, &item) != GEOMETRY_MULTI_POLYGON;
        bool has_list = !is_one_path(item.type);
        buffer_append_text(out, item.number > 0 && item.kind != OUTLINE_CLOSE ? "," : "");
        if (item.kind == OUTLINE_PATH) {
            bool is_bare = item.type == GEOMETRY_POINT && item.vertex_count > 0;
            buffer_append_text(out, is_bare ? "" : "[");
            append_positions(out, shape, &item);
            buffer_append_text(out, is_bare ? "" : "]");
        } else if (item.kind == OUTLINE_CLOSE) {
            buffer_append_text(out, has_list ? "]" : "");
            buffer_append_text(out, is_object ? "}" : "");
        } else if (is_object) {
            buffer_printf(out, "{\"type\":\"%s\",\"%s\":%s", geometry_type_name(item.type),
                          item.type == GEOMETRY_COLLECTION ? "geometries" : "coordinates",
                          has_list ? "[" : "");
        } else {
            buffer_append_byte(out, '[');
        }
    }
}

/* How many further coordinates, up to two, all vertices have. */
static size_t count_common_extras(const struct shape *shape) {
    size_t count = 2;
    struct outline outline = outline_of(shape);
    struct vertex vertex;
    struct slice extra;
    for (struct outline_item item; count > 0 && outline_next(&outline, &item);) {
        while (count > 0 && outline_next_vertex(shape, &item, &vertex, &extra)) {
            count = extra.size == 0 ? 0 : slice_contains(extra, SLICE(",")) ? count : 1;
        }
    }
    return count;
}

static void append_wkt_path(struct buffer *out, const struct shape *shape,
                            struct outline_item *path, size_t extra_count) {
    bool has_points = path->type == GEOMETRY_MULTI_POINT;
    struct vertex vertex;
    struct slice extra;
    buffer_append_text(out, path->vertex_count > 0 ? "(" : "EMPTY");
    while (outline_next_vertex(shape, path, &vertex, &extra)) {
        buffer_append_text(out, has_points ? "(" : "");
        append_vertex(out, vertex, ' ');
        for (size_t at = 0; at < extra_count; at++) {
            buffer_append_byte(out, ' ');
            buffer_append(out, slice_cut(&extra, ','));
        }
        buffer_append_text(out, has_points ? ")" : "");
        buffer_append_byte(out, path->vertex_count > 0 ? ',' : ')');
    }
}

static void append_wkt_type(struct buffer *out, enum geometry_type type, size_t extra_count) {
    for (const char *letter = geometry_type_name(type); *letter; letter++) {
        buffer_append_byte(out, (char)toupper(*letter));
    }
    buffer_append_text(out, extra_count == 0 ? " " : extra_count == 1 ? " Z " : " ZM ");
}

void wkt_append(struct buffer *out, const struct shape *shape) {
    size_t extra_count = count_common_extras(shape);
    struct outline outline = outline_of(shape);
    for (struct outline_item item; outline_next(&outline, &item);) {
        bool is_in_list = item.kind == OUTLINE_OPEN ? outline.depth > 1 : !is_one_path(item.type);
        if (is_in_list && item.kind == OUTLINE_CLOSE) {
            buffer_append_text(out, item.number > 0 ? ")" : "EMPTY");
        } else if (is_in_list) {
            buffer_append_byte(out, item.number > 0 ? ',' : '(');
        }
        if (item.kind == OUTLINE_PATH) {
            append_wkt_path(out, shape, &item, extra_count);
        } else if (item.kind == OUTLINE_OPEN &&
                   outline_parent_of(&outline, &item) != GEOMETRY_MULTI_POLYGON) {
            append_wkt_type(out, item.type, extra_count);
        }
    }
}
