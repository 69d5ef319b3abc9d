/* The input as WKT, as GeoJSON, and as changes to the bytes of a stored shape. */
#include "index/geo/meeting.h"
#include "index/geo/polygon.h"
#include "proto/geometry/reader.h"
#include "proto/geometry/writer.h"
#include "proto/json_text.h"
#include "proto/request/geometry.h"
#include "tests/fuzz/fuzz.h"

/* Empty if it is refused, or draws nothing. */
static struct slice build(struct shape_builder *builder, struct slice text, bool is_wkt) {
    struct geometry_reader reader = {.builder = builder};
    struct error error;
    shape_builder_reset(builder, LONG_EDGES_DEFAULT);
    if (!(is_wkt ? wkt_read : geojson_read)(&reader, text, &error)) {
        fuzz_require_refusal(&error);
        return (struct slice){0};
    }
    return shape_builder_finish(builder, 0);
}

static bool spend(void *left, uint64_t work) {
    return (*(int64_t *)left -= (int64_t)work) > 0;
}

/* Damaged bytes may give any answers. */
static void ask_everything(const struct shape *shape) {
    int64_t work_left = 20000;
    struct work_meter meter = {spend, &work_left};
    struct sphere_origin centre = sphere_origin((struct point){10000000, 20000000});
    double distance_m = shape_distance_m(shape, &centre, INFINITY, &meter);
    if (distance_m < INFINITY && work_left > 0) {
        shape_closest_point(shape, &centre, distance_m);
    }
    shape_meets_box(shape, (struct box){0, 0, LAT_MAX, LAT_MAX / 2}, &meter);
    shapes_meet(shape, shape, 100, &meter);
    polygon_relation(shape, (struct box){0, 0, 100, 100}, &(uint64_t){0});
    struct line line = line_measure(shape);
    line_stretch_between(&line, 0, 1000);
    line_free(&line);
}

static void require_round_trip(struct slice bytes) {
    struct shape shape;
    struct shape_builder builder = {0};
    struct buffer text = {0};
    REQUIRE(shape_view(bytes, &shape) && shape_is_sound(bytes));
    geojson_append(&text, &shape);
    REQUIRE(fuzz_is_compact_json(buffer_slice(&text)));
    REQUIRE(slice_equal(build(&builder, buffer_slice(&text), false), bytes));
    text.size = 0;
    wkt_append(&text, &shape);
    struct shape again;
    REQUIRE(shape_view(build(&builder, buffer_slice(&text), true), &again) &&
            again.vertex_count == shape.vertex_count);
    ask_everything(&shape);
    shape_builder_free(&builder);
    buffer_free(&text);
}

/* Each two bytes of the input say where, and what to put there. */
static void damage_a_shape(struct shape_builder *builder, struct slice input) {
    struct buffer bytes = {0};
    struct buffer text = {0};
    buffer_set(&bytes, build(builder,
                             SLICE("GEOMETRYCOLLECTION(POLYGON((170 0,-170 0,180 9)),"
                                   "LINESTRING Z(0 0 1,3 3 2),POINT(1 1))"),
                             true));
    for (input = slice_head(input, 16); input.size > 0;) {
        size_t place = fuzz_take_byte(&input) * bytes.size / 256;
        bytes.data[place] = (char)fuzz_take_byte(&input);
    }
    struct shape shape;
    if (shape_view(buffer_slice(&bytes), &shape)) {
        shape_is_sound(shape.bytes);
        geojson_append(&text, &shape);
        wkt_append(&text, &shape);
        ask_everything(&shape);
    }
    buffer_free(&bytes);
    buffer_free(&text);
}

void fuzz(struct slice input) {
    struct shape_builder builder = {0};
    struct buffer compact = {0};
    struct error error;
    bool is_json = json_text_compact(&compact, input, TEXT_START, &error);
    struct slice bytes = build(&builder, is_json ? buffer_slice(&compact) : input, !is_json);
    if (bytes.size > 0) {
        require_round_trip(bytes);
    }
    damage_a_shape(&builder, input);
    shape_builder_free(&builder);
    buffer_free(&compact);
}
