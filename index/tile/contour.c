/* A crossing is a place in a row where set cells begin or end, so they alternate. The border runs
 * north through a beginning and south through an end. Between two rows it runs along the stretches
 * where exactly one of them is set, and merging the crossings of both rows by column gives the two
 * ends of each stretch in turn. That links all crossings into rings, at a cost that goes with the
 * border and not with the area.
 *
 * Vertices lie in the middle of a cell's side, as in marching squares. Rings through the corners
 * would touch where two cells meet diagonally, which is no valid polygon.
 *
 * Rings are found in reading order. One that is first met at a beginning is an outer ring. A hole
 * is first met at an end, and the beginning before it lies on an earlier ring of the same polygon.
 */
#include "index/tile/contour.h"

enum { NONE = -1, CROSSING_STEPS = 40, MOST_CROSSINGS = 1000000 };

/* Beginnings have even numbers. */
struct crossing {
    int16_t column; /* it lies on the west side of that cell */
    int16_t row;
    int32_t next;
    int32_t outer;     /* the first crossing of its polygon; NONE until its ring is found */
    int32_t next_ring; /* in the first crossing of a ring: that of its polygon's next, or NONE */
};

void contour_tracer_free(struct contour_tracer *tracer) {
    free(tracer->crossings);
    *tracer = (struct contour_tracer){0};
}

static bool is_beginning(size_t crossing) {
    return crossing % 2 == 0;
}

static void find_crossings(struct contour_tracer *tracer, const struct bitmap *bitmap, int row) {
    const uint64_t *words = bitmap_row(bitmap, row);
    tracer->crossings =
        memory_grow(tracer->crossings, &tracer->crossing_capacity,
                    tracer->crossing_count + (size_t)bitmap->side + 1, sizeof *tracer->crossings);
    uint64_t carry = 0;
    int last = (bitmap->used.last_column + 1) / BITMAP_WORD_BITS;
    for (int at = bitmap->used.first_column / BITMAP_WORD_BITS; at <= last; at++) {
        for (uint64_t bits = words[at] ^ (words[at] << 1 | carry); bits != 0; bits &= bits - 1) {
            int column = at * BITMAP_WORD_BITS + __builtin_ctzll(bits);
            tracer->crossings[tracer->crossing_count++] =
                (struct crossing){(int16_t)column, (int16_t)row, NONE, NONE, NONE};
        }
        carry = words[at] >> (BITMAP_WORD_BITS - 1);
    }
}

/* On one column an end goes first, which keeps cells apart that meet only at a corner. */
static int order_of(const struct crossing *crossings, size_t at) {
    return 2 * crossings[at].column + is_beginning(at);
}

/* The upper row's crossings are those from `upper` to before `middle`, and the lower's follow. */
static void link_rows(struct crossing *crossings, size_t upper, size_t middle, size_t end) {
    for (size_t lower = middle; upper < middle || lower < end;) {
        size_t from = 0;
        size_t to = 0;
        for (int taken = 0; taken < 2; taken++) {
            bool is_upper = lower == end || (upper < middle && order_of(crossings, upper) <=
                                                                   order_of(crossings, lower));
            size_t crossing = is_upper ? upper++ : lower++;
            *(is_beginning(crossing) == is_upper ? &to : &from) = crossing;
        }
        crossings[from].next = (int32_t)to;
    }
}

static bool link_crossings(struct contour_tracer *tracer, struct canvas *canvas,
                           const struct bitmap *bitmap) {
    size_t upper = 0;
    tracer->crossing_count = 0;
    for (int row = bitmap->used.first_row; row <= bitmap->used.last_row; row++) {
        size_t middle = tracer->crossing_count;
        find_crossings(tracer, bitmap, row);
        link_rows(tracer->crossings, upper, middle, tracer->crossing_count);
        upper = middle;
        if (tracer->crossing_count > MOST_CROSSINGS) {
            canvas->state = CANVAS_TOO_FINE;
            return false;
        }
    }
    link_rows(tracer->crossings, upper, tracer->crossing_count, tracer->crossing_count);
    return canvas_spend(canvas,
                        bitmap_used_words(bitmap) + CROSSING_STEPS * tracer->crossing_count);
}

static void group_rings(struct contour_tracer *tracer) {
    struct crossing *crossings = tracer->crossings;
    for (size_t first = 0; first < tracer->crossing_count; first++) {
        if (crossings[first].outer != NONE) {
            continue;
        }
        int32_t outer = is_beginning(first) ? (int32_t)first : crossings[first - 1].outer;
        for (size_t at = first; crossings[at].outer == NONE; at = (size_t)crossings[at].next) {
            crossings[at].outer = outer;
        }
        if (!is_beginning(first)) {
            crossings[first].next_ring = crossings[outer].next_ring;
            crossings[outer].next_ring = (int32_t)first;
        }
    }
}

/* Takes its coordinates in half cells, and extends the last edge if it can. */
static void add_vertex(struct paths *rings, const struct canvas *canvas, int x, int y) {
    int half = canvas->cell_size / 2;
    struct tile_point point = {x * half - TILE_BUFFER, y * half - TILE_BUFFER};
    if (rings->items[rings->count - 1].count >= 2) {
        struct tile_point *last = &rings->points[rings->point_count - 1];
        if (tile_points_cross(last[-1], *last, point) == 0) {
            *last = point;
            return;
        }
    }
    paths_add(rings, point);
}

static void add_ring(const struct crossing *crossings, int32_t first, const struct canvas *canvas,
                     struct paths *rings) {
    paths_begin(rings);
    add_vertex(rings, canvas, 2 * crossings[first].column, 2 * crossings[first].row + 1);
    int32_t at = first;
    do {
        struct crossing from = crossings[at];
        struct crossing to = crossings[from.next];
        if (from.column != to.column) {
            int y = 2 * from.row + (is_beginning((size_t)at) ? 0 : 2);
            int way = to.column > from.column ? 1 : -1;
            add_vertex(rings, canvas, 2 * from.column + way, y);
            add_vertex(rings, canvas, 2 * to.column - way, y);
        }
        add_vertex(rings, canvas, 2 * to.column, 2 * to.row + 1);
        at = from.next;
    } while (at != first);
}

void contour_trace(struct contour_tracer *tracer, struct canvas *canvas,
                   const struct bitmap *bitmap, struct paths *rings) {
    paths_clear(rings);
    if (canvas->state != CANVAS_READY || !link_crossings(tracer, canvas, bitmap)) {
        return;
    }
    group_rings(tracer);
    const struct crossing *crossings = tracer->crossings;
    for (int32_t first = 0; (size_t)first < tracer->crossing_count; first += 2) {
        if (crossings[first].outer != first) {
            continue;
        }
        for (int32_t ring = first; ring != NONE; ring = crossings[ring].next_ring) {
            add_ring(crossings, ring, canvas, rings);
        }
    }
}
