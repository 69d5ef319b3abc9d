/* Two geometries meet if their edges do. If not, each ring, line and point of the one lies wholly
 * inside the other's area or wholly outside, and one vertex tells which.
 *
 * The edges of the geometry with fewer are taken one by one, and each is looked up in the tree of
 * the other. So a parcel beside a country costs a few descents, whichever of them is the query. */
#include "index/geo/meeting.h"

#include "index/geo/distance.h"
#include "index/geo/polygon.h"
#include "index/geo/shape_builder.h"

/* A pass over the runs of `shape` that come near `other`. */
struct meeting {
    struct area_search runs; /* first, so that the visitor can find the rest */
    const struct shape *shape;
    const struct shape *other;
    double reach_m;
    const struct work_meter *meter;
    uint32_t last_lap;
};

/* Returns whether the pass must end, with a find or for lack of budget. */
static bool end_run(struct meeting *meeting, bool has_met) {
    uint64_t work = meeting->runs.work;
    meeting->runs.work = 0;
    return !work_meter_spend(meeting->meter, work + 1) || has_met;
}

static bool test_first_vertex(struct area_search *runs, size_t leaf) {
    struct meeting *meeting = (struct meeting *)runs;
    struct run run = shape_run(meeting->shape, leaf);
    if (run.lap == meeting->last_lap || run_is_lid(&run)) {
        return end_run(meeting, false);
    }
    meeting->last_lap = run.lap;
    struct point vertex = shape_vertex(meeting->shape, run.first_vertex);
    return end_run(meeting, polygon_contains(meeting->other, vertex, &runs->work));
}

struct crossing {
    struct area_search runs; /* likewise */
    const struct shape *shape;
    struct edge edge;
};

static bool touches_run(struct area_search *runs, size_t leaf) {
    const struct crossing *crossing = (struct crossing *)runs;
    struct run run = shape_run(crossing->shape, leaf);
    runs->work++;
    for (uint32_t at = 0; at < run.edge_count && !run_is_lid(&run); at++) {
        struct edge edge = run_edge(crossing->shape, &run, at);
        if (edges_touch(&edge, &crossing->edge)) {
            return true;
        }
    }
    return false;
}

static bool touches_other(struct meeting *meeting, struct edge edge) {
    struct crossing crossing = {{edge_box(&edge), touches_run, 0}, meeting->other, edge};
    bool has_met = box_tree_search_area(meeting->other->tree, &crossing.runs);
    meeting->runs.work += crossing.runs.work;
    return has_met;
}

struct approach {
    struct edge_search search; /* likewise */
    const struct meeting *meeting;
    struct edge edge;
};

static bool is_within_reach(struct edge_search *search, const struct run *run, uint32_t at) {
    const struct approach *approach = (struct approach *)search;
    const struct meeting *meeting = approach->meeting;
    struct edge edge = run_edge(search->shape, run, at);
    return !edge_search_pay(search, meeting->meter) ||
           edges_come_within(&edge, &approach->edge, meeting->reach_m, meeting->meter);
}

static bool comes_near_other(struct meeting *meeting, struct edge edge) {
    struct sphere_cap cap = sphere_cap_around(edge_box(&edge));
    double most_m = cap.radius_m + meeting->reach_m + 2 * EDGE_TOLERANCE_M;
    struct approach approach = {
        {{cap.centre, sphere_separation_of_metres(most_m), .stretch = STRETCH_ALL},
         meeting->other,
         is_within_reach},
        meeting,
        edge};
    bool has_met = edge_search_run(&approach.search);
    meeting->runs.work += approach.search.boxes.work;
    return has_met;
}

static bool test_edges(struct area_search *runs, size_t leaf) {
    struct meeting *meeting = (struct meeting *)runs;
    struct run run = shape_run(meeting->shape, leaf);
    bool has_met = false;
    for (uint32_t at = 0; at < run.edge_count && !run_is_lid(&run) && !has_met; at++) {
        struct edge edge = run_edge(meeting->shape, &run, at);
        has_met =
            meeting->reach_m > 0 ? comes_near_other(meeting, edge) : touches_other(meeting, edge);
    }
    return end_run(meeting, has_met);
}

static bool pass_over_runs(struct meeting meeting) {
    struct bounds bounds = bounds_of_grown_bbox(shape_bbox(meeting.other->bytes), meeting.reach_m);
    bool has_met = false;
    for (size_t at = 0; at < bounds.count && !has_met; at++) {
        meeting.runs.area = bounds.boxes[at];
        has_met = box_tree_search_area(meeting.shape->tree, &meeting.runs);
    }
    end_run(&meeting, has_met);
    return has_met;
}

static bool has_part_inside(const struct shape *shape, const struct shape *other,
                            const struct work_meter *meter) {
    return other->flags & SHAPE_HAS_AREA &&
           pass_over_runs(
               (struct meeting){{.visit = test_first_vertex}, shape, other, 0, meter, 0});
}

bool shapes_meet(const struct shape *a, const struct shape *b, double reach_m,
                 const struct work_meter *meter) {
    const struct shape *smaller = a->tree.leaf_count <= b->tree.leaf_count ? a : b;
    const struct shape *larger = smaller == a ? b : a;
    return has_part_inside(smaller, larger, meter) ||
           pass_over_runs(
               (struct meeting){{.visit = test_edges}, smaller, larger, reach_m, meter, 0}) ||
           has_part_inside(larger, smaller, meter);
}

bool shape_meets_box(const struct shape *shape, struct box box, const struct work_meter *meter) {
    enum { BUILDING_WORK = 20 };
    uint64_t work = 0;
    bool has_met = polygon_relation(shape, box, &work) != RELATION_OUTSIDE;
    if (!work_meter_spend(meter, work) || has_met || shape->radius_m == 0) {
        return has_met;
    }
    struct shape_builder builder = {0};
    struct shape area;
    has_met = work_meter_spend(meter, BUILDING_WORK) &&
              shape_view(shape_builder_make_box(&builder, box), &area) &&
              shapes_meet(shape, &area, shape->radius_m, meter);
    shape_builder_free(&builder);
    return has_met;
}
