#include "index/geo/run_builder.h"

#include "base/memory.h"
#include "index/geo/zorder.h"

void run_builder_reset(struct run_builder *builder) {
    *builder = (struct run_builder){builder->bytes, .runs = builder->runs,
                                    .run_capacity = builder->run_capacity};
    builder->bytes.size = 0;
    memset(buffer_reserve(&builder->bytes, SHAPE_HEAD_BYTES), 0, SHAPE_HEAD_BYTES);
    builder->bytes.size = SHAPE_HEAD_BYTES;
}

void run_builder_free(struct run_builder *builder) {
    buffer_free(&builder->bytes);
    free(builder->runs);
}

uint32_t run_builder_add_vertices(struct run_builder *builder, const struct vertex *vertices,
                                  size_t count) {
    for (size_t at = 0; at < count; at++) {
        buffer_append_be32(&builder->bytes, (uint32_t)lon_wrapped(vertices[at].lon));
        buffer_append_be32(&builder->bytes, (uint32_t)vertices[at].lat);
    }
    builder->vertex_count += (uint32_t)count;
    return builder->vertex_count - (uint32_t)count;
}

static struct point stored_vertex(const struct run_builder *builder, uint32_t vertex) {
    return shape_vertex(&(struct shape){.vertices = builder->bytes.data + SHAPE_HEAD_BYTES},
                        vertex);
}

static int turns_of(const struct run_builder *builder, uint32_t stored, struct vertex vertex) {
    return (int)((vertex.lon - stored_vertex(builder, stored).lon) / LON_TURN);
}

static bool may_extend(const struct run *last, const struct run *next) {
    return last->lap == next->lap && last->kind == next->kind && last->kind != RUN_POINT &&
           last->edge_count < RUN_MAX_EDGES &&
           last->first_vertex + last->edge_count == next->first_vertex &&
           last->turns == last->last_turns && last->turns == next->turns;
}

/* Adds the edge to the current lap, unless it lies off the map. */
static void add_edge(struct run_builder *builder, uint32_t vertex, struct vertex from,
                     struct vertex to, int64_t turn) {
    from.lon += turn * LON_TURN;
    to.lon += turn * LON_TURN;
    struct edge edge = edge_between(from, to);
    if (edge.east_lon < -LON_MAX || edge.west_lon > LON_MAX) {
        return;
    }
    struct boxed_run *next = &builder->next;
    next->box = edge_box(&edge);
    next->number = builder->run_count;
    next->run.first_vertex = vertex;
    next->run.edge_count = 1;
    next->run.turns = turns_of(builder, vertex, from);
    next->run.last_turns = turns_of(builder, vertex + (next->run.kind != RUN_POINT), to);
    struct boxed_run *last = builder->run_count > 0 ? &builder->runs[builder->run_count - 1] : NULL;
    if (last && may_extend(&last->run, &next->run)) {
        last->run.edge_count++;
        last->run.last_turns = next->run.last_turns;
        last->box = box_union(last->box, next->box);
        return;
    }
    builder->runs =
        memory_grow(builder->runs, &builder->run_capacity, builder->run_count + 1, sizeof *next);
    builder->runs[builder->run_count++] = *next;
}

/* Rounds down, where C's division rounds toward zero. */
static int64_t whole_turns(int64_t lon) {
    return lon / LON_TURN - (lon % LON_TURN < 0);
}

/* The shifts that bring some longitude from `west` to `east` onto the map. */
struct laps {
    int64_t first_turn;
    int64_t last_turn;
};

static struct laps laps_of(int64_t west, int64_t east) {
    return (struct laps){-whole_turns(east + LON_MAX), whole_turns(LON_MAX - west)};
}

static size_t edge_count_of(const struct ring *ring) {
    size_t last = ring->count - 1;
    return last > 0 && vertex_equal(ring->vertices[last], ring_next(ring, last)) ? last : last + 1;
}

void run_builder_close_ring(struct run_builder *builder, const struct ring *ring) {
    if (edge_count_of(ring) == ring->count) {
        run_builder_add_vertices(builder, ring->vertices, 1);
    }
}

static bool add_ring(struct run_builder *builder, const struct ring *ring) {
    int64_t west = ring->vertices[0].lon;
    int64_t east = west;
    for (size_t at = 0; at < ring->count; at++) {
        int64_t lon = ring_next(ring, at).lon;
        west = lon < west ? lon : west;
        east = lon > east ? lon : east;
    }
    struct laps laps = laps_of(west, east);
    size_t edge_count = edge_count_of(ring);
    builder->ring_edges += (uint64_t)(laps.last_turn - laps.first_turn + 1) * edge_count;
    if (builder->ring_edges > SHAPE_MAX_EDGES) {
        return false;
    }
    for (int64_t turn = laps.first_turn; turn <= laps.last_turn; turn++) {
        builder->next.run.lap += turn == laps.first_turn || ring->winding == 0;
        for (uint32_t at = 0; at < edge_count; at++) {
            add_edge(builder, ring->first_vertex + at, ring->vertices[at], ring_next(ring, at),
                     turn);
        }
    }
    return true;
}

/* For an outer ring that circles the globe. If a hole does too, both take the pole that lies beyond
 * the hole, so that the band between them remains. */
static bool outer_encloses_north(const struct ring *rings, size_t count) {
    double lat = ring_mean_lat(&rings[0]);
    for (size_t at = 1; at < count; at++) {
        if (ring_circles_globe(&rings[at])) {
            return ring_mean_lat(&rings[at]) >= lat;
        }
    }
    return lat >= 0;
}

/* Rays are cast northward, so a ring about the north pole needs a lid beyond the pole. */
static void add_lid(struct run_builder *builder, bool is_hole) {
    const struct vertex ends[] = {{-LON_MAX, LAT_MAX + 1}, {LON_MAX, LAT_MAX + 1}};
    builder->next.run.kind = is_hole ? RUN_HOLE_LID : RUN_OUTER_LID;
    add_edge(builder, run_builder_add_vertices(builder, ends, 2), ends[0], ends[1], 0);
}

static void begin_part(struct run_builder *builder, enum shape_flag kind, uint64_t z) {
    builder->flags |= kind;
    builder->next.run.part++;
    builder->next.part_z = z;
}

bool run_builder_add_polygon(struct run_builder *builder, const struct ring *rings, size_t count) {
    begin_part(builder, SHAPE_HAS_AREA, z_of_point(stored_vertex(builder, rings[0].first_vertex)));
    double outer_lat = ring_circles_globe(&rings[0]) ? ring_mean_lat(&rings[0]) : 0;
    for (size_t at = 0; at < count; at++) {
        bool is_hole = at > 0;
        builder->next.run.kind = is_hole ? RUN_HOLE : RUN_OUTER;
        if (!add_ring(builder, &rings[at])) {
            return false;
        }
        if (!ring_circles_globe(&rings[at])) {
            continue;
        }
        if (is_hole ? ring_mean_lat(&rings[at]) >= outer_lat : outer_encloses_north(rings, count)) {
            add_lid(builder, is_hole);
        } else if (!is_hole) {
            builder->flags |= SHAPE_HOLDS_SOUTH_POLE;
        }
    }
    return true;
}

static void add_edge_on_each_lap(struct run_builder *builder, uint32_t vertex, struct vertex from,
                                 struct vertex to) {
    struct edge edge = edge_between(from, to);
    struct laps laps = laps_of(edge.west_lon, edge.east_lon);
    for (int64_t turn = laps.first_turn; turn <= laps.last_turn; turn++) {
        add_edge(builder, vertex, from, to, turn);
    }
}

void run_builder_begin_line(struct run_builder *builder) {
    builder->next.run.kind = RUN_LINE;
    builder->awaits_first_edge = true;
}

bool run_builder_add_line_edge(struct run_builder *builder, uint32_t vertex, struct vertex from,
                               struct vertex to) {
    if (builder->awaits_first_edge) {
        builder->awaits_first_edge = false;
        begin_part(builder, SHAPE_HAS_LINES, 0);
        builder->next.run.lap++;
    }
    builder->line_span += llabs(to.lon - from.lon);
    if (builder->line_span > SHAPE_MAX_LINE_TURNS * LON_TURN) {
        return false;
    }
    add_edge_on_each_lap(builder, vertex, from, to);
    return true;
}

void run_builder_add_point(struct run_builder *builder, uint32_t vertex) {
    struct point point = stored_vertex(builder, vertex);
    struct vertex place = {point.lon, point.lat};
    begin_part(builder, SHAPE_HAS_POINTS, z_of_point(point));
    builder->next.run.kind = RUN_POINT;
    builder->next.run.lap++;
    add_edge_on_each_lap(builder, vertex, place, place);
}

/* Islands come in any order, which would make the tree's boxes huge, so parts are put in Z order.
 * Lines stay in the order of travel. */
static int compare_runs(const void *left, const void *right) {
    const struct boxed_run *a = left;
    const struct boxed_run *b = right;
    if (a->part_z != b->part_z) {
        return a->part_z < b->part_z ? -1 : 1;
    }
    return (a->number > b->number) - (a->number < b->number);
}

struct slice run_builder_finish(struct run_builder *builder, struct slice outline,
                                enum long_edges long_edges, double radius_m) {
    struct buffer *out = &builder->bytes;
    if (builder->run_count == 0) {
        return (struct slice){0};
    }
    if (builder->next.run.part > 1) {
        qsort(builder->runs, builder->run_count, sizeof *builder->runs, compare_runs);
    }
    for (size_t at = 0; at < builder->run_count; at++) {
        shape_append_run(out, &builder->runs[at].run);
    }
    for (size_t at = 0; at < builder->run_count; at++) {
        box_append(out, builder->runs[at].box);
    }
    box_tree_complete(out, builder->run_count);
    buffer_append(out, outline);
    shape_write_head(out->data, builder->flags | long_edges << SHAPE_LONG_EDGES_SHIFT,
                     builder->vertex_count, (uint32_t)builder->run_count);
    shape_set_radius(out->data, out->size, radius_m);
    return buffer_slice(out);
}
