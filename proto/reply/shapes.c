#include "proto/reply/shapes.h"

#include "base/json_view.h"
#include "index/geo/distance.h"
#include "proto/geometry/reader.h"
#include "proto/geometry/writer.h"
#include "proto/reply/list.h"

struct placement shape_placement(struct slice shape, struct point centre, double distance_m) {
    struct placement placement = {distance_m, .closest = centre};
    struct shape view;
    if (distance_m > 0 && shape_view(shape, &view)) {
        struct sphere_origin origin = sphere_origin(centre);
        placement.closest = shape_closest_point(&view, &origin, distance_m);
    }
    return placement;
}

static void append_geometry(struct buffer *out, const struct shape *shape) {
    buffer_append(out, SLICE(",\"geometry\":"));
    geojson_append(out, shape);
    if (shape_long_edges(shape) != LONG_EDGES_DEFAULT) {
        buffer_printf(out, ",\"long_edges\":\"%s\"", long_edges_name(shape_long_edges(shape)));
    }
}

void shapes_append_head(struct buffer *out, enum format format, struct slice id, struct slice shape,
                        bool has_geometry) {
    buffer_append(out, format == FORMAT_GEOJSON ? SLICE("{\"type\":\"Feature\",\"id\":\"")
                                                : SLICE("{\"id\":\""));
    json_view_escape(out, id);
    struct shape view;
    if (!shape_view(shape, &view)) {
        buffer_append(out, SLICE("\",\"geometry\":null"));
        return;
    }
    buffer_append(out, SLICE("\",\"bbox\":["));
    list_append_box(out, shape_bbox(shape));
    buffer_append_byte(out, ']');
    if (has_geometry) {
        append_geometry(out, &view);
    }
    if (view.radius_m > 0) {
        buffer_append(out, SLICE(",\"radius\":"));
        number_append_metres(out, view.radius_m);
    }
}

void shapes_append_closest(struct buffer *out, struct point closest) {
    buffer_append(out, SLICE(",\"closest\":{\"lat\":"));
    number_append_degrees(out, closest.lat);
    buffer_append(out, SLICE(",\"lon\":"));
    number_append_degrees(out, closest.lon);
    buffer_append_byte(out, '}');
}
