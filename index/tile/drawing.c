/* Areas are rasterised and traced again, where the usual way is to clip their rings.
 *
 * A tile's polygons must be valid. Stored rings may cross themselves, overlap, circle a pole or be
 * holes that lie outside, a corridor overlaps itself at every bend, and rounding to tile units
 * tangles even tidy rings. Mending all that takes a full library of polygon overlays, at a cost
 * that goes with the vertices. On a bitmap, union and difference are bit operations that cannot go
 * wrong, the contour of any bitmap is valid, and its size is bounded by the tile. */
#include "index/tile/drawing.h"

#include "index/geo/polygon.h"
#include "index/tile/strokes.h"
#include "index/tile/sweep.h"

enum { POLYGON_WORK_STEPS = 16 };

void drawing_init(struct drawing *drawing, struct tile tile, int cell_size,
                  const struct work_meter *meter) {
    *drawing = (struct drawing){0};
    canvas_init(&drawing->canvas, tile, cell_size, meter);
    raster_init(&drawing->raster, &drawing->canvas);
}

void drawing_free(struct drawing *drawing) {
    paths_free(&drawing->rings);
    paths_free(&drawing->lines);
    paths_free(&drawing->points);
    canvas_free(&drawing->canvas);
    raster_free(&drawing->raster);
    contour_tracer_free(&drawing->tracer);
    simplifier_free(&drawing->simplifier);
}

/* Most tiles of a large polygon lie wholly inside it. */
static bool covers_canvas(struct canvas *canvas, const struct shape *shape) {
    struct bounds bounds = bounds_of_bbox(shape_bbox(shape->bytes));
    uint64_t work = 0;
    bool covers = shape->flags & SHAPE_HAS_AREA;
    for (size_t at = 0; covers && at < canvas->copy_count; at++) {
        struct box box = canvas->copies[at].box;
        covers =
            bounds_cover(&bounds, box) && polygon_relation(shape, box, &work) == RELATION_INSIDE;
    }
    canvas_spend_on_input(canvas, POLYGON_WORK_STEPS * work);
    return covers;
}

static void add_whole_canvas(struct paths *rings) {
    enum { LOW = -TILE_BUFFER, HIGH = TILE_EXTENT + TILE_BUFFER };
    static const struct tile_point CORNERS[] = {
        {LOW, LOW}, {HIGH, LOW}, {HIGH, HIGH}, {LOW, HIGH}, {LOW, LOW}};
    paths_begin(rings);
    for (size_t at = 0; at < COUNT_OF(CORNERS); at++) {
        paths_add(rings, CORNERS[at]);
    }
}

static void draw_area(struct drawing *drawing, const struct shape *shape) {
    struct canvas *canvas = &drawing->canvas;
    struct bitmap *area = &drawing->raster.area;
    if (covers_canvas(canvas, shape)) {
        add_whole_canvas(&drawing->rings);
        return;
    }
    raster_add_shape(&drawing->raster, shape);
    bool is_covered = shape->radius_m > 0 && sweep_add_radius(canvas, shape, area);
    if (is_covered) {
        add_whole_canvas(&drawing->rings);
    } else {
        contour_trace(&drawing->tracer, canvas, area, &drawing->rings);
        simplify_rings(&drawing->simplifier, canvas, &drawing->rings);
    }
    bitmap_clear(area);
}

bool drawing_draw(struct drawing *drawing, struct slice shape_bytes) {
    struct shape shape;
    paths_clear(&drawing->rings);
    paths_clear(&drawing->lines);
    paths_clear(&drawing->points);
    if (!shape_view(shape_bytes, &shape)) {
        return true;
    }
    if (shape.radius_m > 0 || shape.flags & SHAPE_HAS_AREA) {
        draw_area(drawing, &shape);
    }
    if (shape.radius_m == 0) {
        strokes_trace(&drawing->canvas, &shape, &drawing->lines, &drawing->points);
        simplify_lines(&drawing->simplifier, &drawing->canvas, &drawing->lines);
    }
    return drawing->canvas.state == CANVAS_READY;
}
