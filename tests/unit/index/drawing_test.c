/* What it costs to draw shapes on a tile. The blackbox tests judge what is drawn. */
#include "index/geo/shape_builder.h"
#include "index/tile/drawing.h"
#include "tests/unit/suite.h"

static const struct tile WORLD = {0, 0, 0};

/* From the equator to that latitude and back, and a little eastward with each edge. */
static struct slice make_zigzag(struct shape_builder *builder, int edge_count, int32_t lat) {
    struct error error;
    shape_builder_reset(builder, LONG_EDGES_DEFAULT);
    bool is_built = shape_builder_open(builder, GEOMETRY_LINE_STRING, &error);
    for (int at = 0; at <= edge_count; at++) {
        struct vertex vertex = {(int64_t)LON_MAX * at / edge_count, at % 2 * lat};
        is_built &= shape_builder_add_vertex(builder, vertex, SLICE(""), &error);
    }
    ck_assert(is_built && shape_builder_end_path(builder, &error) &&
              shape_builder_close(builder, &error));
    return shape_builder_finish(builder, 0);
}

static bool add_work(void *total, uint64_t work) {
    *(uint64_t *)total += work;
    return true;
}

static uint64_t work_of_zigzag(int edge_count) {
    struct shape_builder builder = {0};
    uint64_t work = 0;
    struct work_meter meter = {add_work, &work};
    struct drawing drawing;
    drawing_init(&drawing, WORLD, CANVAS_FINEST_CELL, &meter);
    drawing.canvas.steps_left = UINT64_MAX;
    ck_assert(drawing_draw(&drawing, make_zigzag(&builder, edge_count, UNITS_PER_DEGREE)));
    ck_assert_uint_gt(drawing.lines.point_count, (unsigned)edge_count / 2);
    drawing_free(&drawing);
    shape_builder_free(&builder);
    return work;
}

START_TEST(a_zigzag_costs_no_more_than_its_length) {
    ck_assert_uint_lt(work_of_zigzag(8000), 12 * work_of_zigzag(1000));
}
END_TEST

START_TEST(the_pieces_of_curves_take_bounded_memory) {
    struct shape_builder builder = {0};
    struct drawing drawing;
    drawing_init(&drawing, WORLD, CANVAS_FINEST_CELL, NULL);
    drawing.canvas.steps_left = UINT64_MAX;
    ck_assert(!drawing_draw(&drawing, make_zigzag(&builder, 300000, 85 * UNITS_PER_DEGREE)));
    ck_assert_int_eq(drawing.canvas.state, CANVAS_TOO_FINE);
    ck_assert_uint_lt(drawing.lines.point_count * sizeof(struct tile_point), 65 << 20);
    drawing_free(&drawing);
    shape_builder_free(&builder);
}
END_TEST

START_TEST(a_tile_within_a_circle_is_a_square_that_takes_few_steps) {
    struct shape_builder builder = {0};
    struct error error;
    shape_builder_reset(&builder, LONG_EDGES_DEFAULT);
    ck_assert(shape_builder_open(&builder, GEOMETRY_POINT, &error) &&
              shape_builder_add_vertex(&builder, (struct vertex){0, 0}, SLICE(""), &error) &&
              shape_builder_end_path(&builder, &error) && shape_builder_close(&builder, &error));
    struct drawing drawing;
    drawing_init(&drawing, (struct tile){10, 513, 513}, CANVAS_FINEST_CELL, NULL);
    drawing.canvas.steps_left = 100;
    ck_assert(drawing_draw(&drawing, shape_builder_finish(&builder, 500000)));
    ck_assert_uint_eq(drawing.rings.point_count, 5);
    drawing_free(&drawing);
    shape_builder_free(&builder);
}
END_TEST

SUITE("drawing", a_zigzag_costs_no_more_than_its_length, the_pieces_of_curves_take_bounded_memory,
      a_tile_within_a_circle_is_a_square_that_takes_few_steps)
