#include "proto/request/geometry.h"

#include "base/hash.h"
#include "index/geo/zorder.h"
#include "proto/geometry/reader.h"

/* Returns whether a longitude lies beyond 180. */
static bool hash_path(uint64_t *hash, const struct shape *shape, struct outline_item path) {
    enum { LINE_MARK = 2 }; /* rings have 0 and 1 */
    bool has_unwrapped_lon = false;
    struct vertex vertex;
    for (struct slice extra; outline_next_vertex(shape, &path, &vertex, &extra);) {
        struct point point = {vertex.lat, lon_wrapped(vertex.lon)};
        *hash = hash_number(*hash, z_of_point(point));
        if (point.lon != vertex.lon) {
            has_unwrapped_lon = true;
            *hash = hash_number(*hash, (uint64_t)vertex.lon);
        }
    }
    *hash = hash_number(*hash, path.type == GEOMETRY_POLYGON ? path.number > 0 : LINE_MARK);
    return has_unwrapped_lon;
}

/* For polygons it is that of release 0.1, whose cursors so stay valid. */
static uint64_t fingerprint_of(const struct shape *shape, enum long_edges long_edges) {
    uint64_t hash = 0;
    bool has_unwrapped_lon = false;
    struct outline outline = outline_of(shape);
    for (struct outline_item item; outline_next(&outline, &item);) {
        has_unwrapped_lon |= item.kind == OUTLINE_PATH && hash_path(&hash, shape, item);
    }
    bool is_as_default =
        long_edges == LONG_EDGES_DEFAULT || (long_edges == LONG_EDGES_SHORT && !has_unwrapped_lon);
    return is_as_default ? hash : hash_number(hash, long_edges);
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
    if (geometry_exists(geometry)) {
        buffer_free(&geometry->bytes);
        line_free(&geometry->line);
        *geometry = (struct geometry){0};
    }
}

static bool build(struct geometry *geometry, struct shape_builder *builder, struct slice text,
                  bool is_wkt, struct error *error) {
    struct geometry_reader reader = {builder, .refuses_thin_rings = true};
    if (!(is_wkt ? wkt_read : geojson_read)(&reader, text, error)) {
        return false;
    }
    if (shape_builder_finish(builder, 0).size == 0) {
        return FAIL(error, ERROR_BAD_PARAMETER, "it has no rings or lines");
    }
    geometry->bytes = shape_builder_take_bytes(builder);
    shape_view(buffer_slice(&geometry->bytes), &geometry->shape);
    geometry->fingerprint = fingerprint_of(&geometry->shape, builder->long_edges);
    return true;
}

bool geometry_read(struct geometry *geometry, struct slice text, bool is_wkt,
                   enum long_edges long_edges, struct warnings *warnings, struct error *error) {
    struct shape_builder builder = {0};
    shape_builder_reset(&builder, long_edges);
    *geometry = (struct geometry){0};
    bool is_read = build(geometry, &builder, text, is_wkt, error);
    if (!is_read) {
        error_prefix(error, "geometry: ");
    } else if (builder.has_shortened && long_edges == LONG_EDGES_DEFAULT) {
        warn_of_short_way(warnings, builder.shortened);
    }
    shape_builder_free(&builder);
    return is_read;
}

bool geometry_borrow(struct geometry *geometry, struct slice shape) {
    geometry_free(geometry);
    return shape_view(shape, &geometry->shape);
}

const struct line *geometry_line(struct geometry *geometry) {
    if (!geometry->line.along_m) {
        geometry->line = line_measure(&geometry->shape);
    }
    return &geometry->line;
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
