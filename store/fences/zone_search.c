#include "store/fences/zone_search.h"

#include "base/memory.h"
#include "index/geo/distance.h"
#include "index/geo/meeting.h"

void zone_search_free(struct zone_search *search) {
    free(search->hits);
    shape_builder_free(&search->builder);
    buffer_free(&search->zones_name);
    collection_source_free(&search->zones);
    planner_free(&search->planner);
}

void zone_search_begin(struct zone_search *search, struct snapshot *snapshot) {
    search->snapshot = snapshot;
    search->zones_name.size = 0;
    search->is_reusable = false;
}

void zone_search_set_point(struct zone_search *search, struct point point) {
    search->origin = sphere_origin(point);
    search->has_path = search->is_reusable = false;
}

void zone_search_set_start(struct zone_search *search, struct point start) {
    struct slice path = shape_builder_make_segment(&search->builder, start, search->origin.point);
    search->start = sphere_origin(start);
    search->has_path = shape_view(path, &search->path);
}

/* Returns whether the collection has shapes. */
static bool open_zones(struct zone_search *search, struct slice name) {
    if (!slice_equal(name, buffer_slice(&search->zones_name))) {
        struct collection collection;
        buffer_set(&search->zones_name, name);
        search->is_reusable = false;
        search->has_zones = snapshot_find_collection(search->snapshot, name, &collection) &&
                            collection.kind == KIND_SHAPES;
        if (search->has_zones) {
            collection_source_open(&search->zones, snapshot_view(search->snapshot), &collection);
        }
    }
    return search->has_zones;
}

static bool find_zone(struct zone_search *search, const struct compiled_fence *compiled,
                      struct slice zone, struct shape *shape) {
    const struct fence *fence = &compiled->fence;
    struct source *zones = &search->zones.source;
    struct row row;
    if (fence->shape.size > 0) {
        *shape = compiled->shape;
        return slice_equal(zone, fence->name);
    }
    return (fence->zone_id.size == 0 || slice_equal(zone, fence->zone_id)) &&
           open_zones(search, fence->zones) && zones->find_by_id(zones, zone, &row) &&
           shape_view(row.shape, shape);
}

static void add_hit(struct zone_search *search, struct slice zone, bool is_crossed) {
    search->hits =
        memory_grow(search->hits, &search->capacity, search->count + 1, sizeof *search->hits);
    search->hits[search->count++] = (struct zone_hit){zone, is_crossed};
}

static bool has_both_ends_outside(const struct zone_search *search, const struct shape *shape) {
    return !shape_contains(shape, &search->origin, NULL) &&
           !shape_contains(shape, &search->start, NULL);
}

static void test_one_zone(struct zone_search *search, const struct compiled_fence *compiled,
                          bool wants_crossings) {
    const struct fence *fence = &compiled->fence;
    struct slice zone = fence->shape.size > 0 ? fence->name : fence->zone_id;
    struct shape shape;
    bool is_far = fence->shape.size > 0 && !wants_crossings &&
                  !bounds_contain(&compiled->bounds, search->origin.point);
    if (is_far || !find_zone(search, compiled, zone, &shape)) {
        return;
    }
    if (shape_contains(&shape, &search->origin, NULL)) {
        add_hit(search, zone, false);
    } else if (wants_crossings && shapes_meet(&search->path, &shape, shape.radius_m, NULL) &&
               has_both_ends_outside(search, &shape)) {
        add_hit(search, zone, true);
    }
}

static uint64_t add_holder(void *search, const struct row *row) {
    add_hit(search, row->id, false);
    return 0;
}

static uint64_t add_if_crossed(void *search, const struct row *row) {
    struct shape shape;
    if (shape_view(row->shape, &shape) && has_both_ends_outside(search, &shape)) {
        add_hit(search, row->id, true);
    }
    return 0;
}

static void visit_zones(struct zone_search *search, struct query *query,
                        uint64_t (*visit)(void *context, const struct row *row)) {
    struct match_visitor visitor = {.visit = visit, .context = search};
    query->filter = &search->no_filter;
    query->visitor = &visitor;
    planner_visit(&search->planner, &search->zones.source, query);
    query->visitor = NULL;
}

static int compare_hits(const void *a, const void *b) {
    return slice_compare(((const struct zone_hit *)a)->zone, ((const struct zone_hit *)b)->zone);
}

static void search_zones(struct zone_search *search, bool wants_crossings) {
    struct query query = {.region = region_everywhere()};
    region_set_radius(&query.region, search->origin.point, 0, 0);
    visit_zones(search, &query, add_holder);
    if (wants_crossings) {
        struct corridor corridor = {.shape = &search->path};
        query.region = region_everywhere();
        region_set_corridor(&query.region, &corridor);
        visit_zones(search, &query, add_if_crossed);
    }
    if (search->count > 1) {
        qsort(search->hits, search->count, sizeof *search->hits, compare_hits);
    }
}

void zone_search_run(struct zone_search *search, const struct compiled_fence *compiled) {
    const struct fence *fence = &compiled->fence;
    bool wants_crossings = fence->reports_crossings && search->has_path;
    bool has_many = fence->shape.size == 0 && fence->zone_id.size == 0;
    bool has_zones = has_many && open_zones(search, fence->zones);
    if (has_zones && search->is_reusable && search->has_crossings == wants_crossings) {
        return;
    }
    search->count = 0;
    if (has_zones) {
        search_zones(search, wants_crossings);
    } else if (!has_many) {
        test_one_zone(search, compiled, wants_crossings);
    }
    search->is_reusable = has_zones;
    search->has_crossings = wants_crossings;
}

enum zone_distance zone_search_distance(struct zone_search *search,
                                        const struct compiled_fence *fence, struct slice zone) {
    double margin_m = fence->fence.margin_m;
    struct shape shape;
    if (!find_zone(search, fence, zone, &shape)) {
        return ZONE_IS_GONE;
    }
    bool is_near =
        margin_m > 0 && shape_distance_m(&shape, &search->origin, margin_m, NULL) < margin_m;
    return is_near ? ZONE_IS_WITHIN_MARGIN : ZONE_IS_BEYOND_MARGIN;
}
