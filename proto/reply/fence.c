#include "proto/reply/fence.h"

#include "proto/geometry/reader.h"
#include "proto/geometry/writer.h"
#include "proto/json_text.h"
#include "proto/number.h"
#include "proto/reply/list.h"

/* Metres and seconds both have three decimals. */
static void append_amount(struct buffer *out, const char *name, double amount) {
    json_view_append_key(out, slice_of(name));
    number_append_metres(out, amount);
}

static void append_geometry(struct buffer *out, const struct shape *shape) {
    enum long_edges long_edges = shape_long_edges(shape);
    buffer_append_text(out, ",\"geometry\":");
    geojson_append(out, shape);
    if (long_edges != LONG_EDGES_DEFAULT) {
        buffer_printf(out, ",\"long_edges\":\"%s\"", long_edges_name(long_edges));
    }
}

static void append_own_zone(struct buffer *out, const struct fence *fence, bool with_geometry) {
    struct shape shape;
    shape_view(fence->shape, &shape);
    bool is_circle = shape_is_only(&shape, SHAPE_HAS_POINTS) && shape.vertex_count == 1;
    if (fence->is_bbox) {
        buffer_append_text(out, ",\"bbox\":[");
        list_append_box(out, shape_bbox(fence->shape));
        buffer_append_byte(out, ']');
    } else if (is_circle) {
        buffer_append_text(out, ",\"lat\":");
        number_append_degrees(out, shape_vertex(&shape, 0).lat);
        buffer_append_text(out, ",\"lon\":");
        number_append_degrees(out, shape_vertex(&shape, 0).lon);
    } else if (with_geometry) {
        append_geometry(out, &shape);
    }
    if (is_circle || shape.radius_m > 0) {
        append_amount(out, "radius", shape.radius_m);
    }
}

static void append_zones(struct buffer *out, const struct fence *fence) {
    buffer_printf(out, ",\"%s\":\"%.*s", fence->zone_id.size > 0 ? "shape" : "zones",
                  SLICE_SHOWN(fence->zones));
    if (fence->zone_id.size > 0) {
        buffer_append_byte(out, '/');
        json_view_escape(out, fence->zone_id);
    }
    buffer_append_byte(out, '"');
}

static void append_if_given(struct buffer *out, const char *name, struct slice array) {
    if (array.size > 0) {
        json_view_append_key(out, slice_of(name));
        buffer_append(out, array);
    }
}

void fence_append_members(struct buffer *out, const struct fence *fence, bool with_geometry) {
    buffer_append_text(out, "{\"name\":");
    json_text_append_string(out, fence->name);
    if (fence->shape.size > 0) {
        append_own_zone(out, fence, with_geometry);
    } else {
        append_zones(out, fence);
    }
    append_if_given(out, "where", fence->where);
    append_if_given(out, "q", fence->q);
    append_if_given(out, "q_fields", fence->q_fields);
    append_amount(out, "margin", fence->margin_m);
    append_amount(out, "hold", (double)fence->hold_ms / 1000);
    append_amount(out, "dwell", (double)fence->dwell_ms / 1000);
    buffer_printf(out, ",\"cross\":%s", fence->reports_crossings ? "true" : "false");
}
