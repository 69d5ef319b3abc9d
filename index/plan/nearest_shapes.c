/* Best-first search, as in best_first.c, over the anchors of each size class (geo/shape_key.h). A
 * true distance costs as much as a hundred rows, so a shape that has been read is not measured at
 * once. It goes into the same queue, by the distance of its bbox, and most never come to the top.
 *
 * A crowded class would take twenty splits to get down to the centre. So the anchors right round
 * the centre are read first. They give a distance that bounds the rest to a small rectangle. */
#include "index/plan/nearest_shapes.h"

#include "base/heap.h"
#include "base/memory.h"
#include "index/geo/shape_key.h"

enum { PROBE_QUOTA = 16, LEAD_WORK = 3 };

struct shape_search {
    struct scan *scan;
    struct top_k *top_k;
    struct shape_queue *queue;
    double least_m; /* the window of distances that can still enter the top k */
    double most_m;
    struct bounds bounds; /* every shape that can still enter it meets them */
    struct zrect skipped; /* its rows have been read; empty if low > high */
};

void shape_queue_free(struct shape_queue *queue) {
    free(queue->leads);
    *queue = (struct shape_queue){0};
}

/* Rows go first, since they can narrow the window. */
static inline bool is_more_promising(const void *left, const void *right, const void *context) {
    const struct shape_lead *a = left;
    const struct shape_lead *b = right;
    (void)context;
    return a->least_m != b->least_m ? a->least_m < b->least_m : a->is_row > b->is_row;
}

static inline struct heap heap_of(struct shape_queue *queue) {
    return (struct heap){queue->leads, queue->count, sizeof *queue->leads, is_more_promising, NULL};
}

/* Queues the lead if a shape within the bounds can enter the top k. */
static void consider(struct shape_search *search, struct shape_lead lead,
                     const struct bounds *bounds) {
    const struct sphere_origin *origin = &search->scan->query->region.origin;
    struct shape_queue *queue = search->queue;
    search->scan->work += LEAD_WORK;
    lead.least_m = fmax(sphere_metres(bounds_min_separation(bounds, origin)) - EDGE_TOLERANCE_M, 0);
    if (lead.least_m > search->most_m ||
        (search->least_m > 0 &&
         sphere_metres(bounds_max_separation(bounds, origin)) + EDGE_TOLERANCE_M <
             search->least_m)) {
        return;
    }
    if (queue->count == queue->capacity) {
        queue->leads = memory_grow(queue->leads, &queue->capacity, queue->count + 1, sizeof lead);
    }
    heap_push(heap_of(queue), &lead);
    queue->count++;
}

static enum scan_action queue_row(void *visitor, const struct row *row) {
    struct shape_search *search = visitor;
    struct shape_lead lead = {.is_row = true, .row = *row};
    bool is_skipped =
        search->skipped.low <= search->skipped.high && zrect_contains(search->skipped, row->z);
    if (is_skipped || !scan_fetch_shape(search->scan, &lead.row)) {
        return SCAN_NEXT_ROW;
    }
    struct box bbox = shape_bbox(lead.row.shape);
    if (bounds_intersect_bbox(&search->bounds, bbox) && scan_admits(search->scan, &lead.row)) {
        struct bounds bounds = bounds_of_bbox(bbox);
        consider(search, lead, &bounds);
    }
    return SCAN_NEXT_ROW;
}

static void queue_rect(struct shape_search *search, struct zrect rect, uint64_t unread_z,
                       struct count_cursor counts) {
    struct shape_lead lead = {.rect = rect, .unread_z = unread_z, .counts = counts};
    if (unread_z > rect.high) {
        return;
    }
    const struct region *region = &search->scan->query->region;
    struct bounds reach = shape_key_reach(rect);
    if (!bounds_intersect_bbox(&search->bounds, bounds_to_bbox(&reach)) ||
        (region_has_geometry(region) &&
         region_relation_to_bounds(region, &reach, &search->scan->work) == RELATION_OUTSIDE)) {
        return;
    }
    lead.access = count_cursor_estimate(&lead.counts, search->scan, rect).access;
    if (lead.access != CELL_EMPTY) {
        consider(search, lead, &reach);
    }
}

static bool comes_before(double distance_m, struct slice id, double other_m,
                         struct slice other_id) {
    return distance_m != other_m ? distance_m < other_m : slice_compare(id, other_id) < 0;
}

static void narrow_window(struct shape_search *search) {
    const struct region *region = &search->scan->query->region;
    double separation = sphere_separation_of_metres(search->most_m + EDGE_TOLERANCE_M);
    search->bounds =
        separation < INFINITY ? bounds_of_circle(&region->origin, separation) : region->bounds;
}

static void measure(struct shape_search *search, const struct row *row) {
    struct scan *scan = search->scan;
    const struct query *query = scan->query;
    const struct work_meter *meter = &scan->source->meter;
    struct top_k *top_k = search->top_k;
    struct shape shape;
    if (!shape_view(row->shape, &shape)) {
        return;
    }
    double distance_m = shape_distance_m(&shape, &query->region.origin, search->most_m, meter);
    if (distance_m == INFINITY || distance_m < search->least_m ||
        (query->has_after &&
         !comes_before(double_of_bits(query->after_z), query->after_id, distance_m, row->id)) ||
        (top_k_is_full(top_k) && !comes_before(distance_m, row->id, top_k_worst(top_k)->rank,
                                               top_k_worst(top_k)->row.id)) ||
        !region_geometry_meets_shape(&query->region, &shape, meter)) {
        return;
    }
    top_k_add(top_k, scan_hit(scan, distance_m, *row));
    if (top_k_is_full(top_k)) {
        search->most_m = top_k_worst(top_k)->rank;
        narrow_window(search);
    }
}

static void explore(struct shape_search *search, struct shape_lead lead,
                    const struct zrect read_first[SIZE_CLASS_COUNT]) {
    struct scan *scan = search->scan;
    struct zrange unread = {lead.unread_z, UINT64_MAX};
    struct zrect lower;
    struct zrect upper;
    bool may_split = zrect_split(lead.rect, UINT64_MAX, &lower, &upper);
    search->skipped = read_first[size_class_in(lead.rect.low)];
    if (lead.access != CELL_SPLIT || !may_split) {
        bool reads_all = lead.access == CELL_READ || !may_split;
        if (scan_rect(scan, lead.rect, &unread, reads_all ? SCAN_WITHOUT_QUOTA : PROBE_QUOTA)) {
            return;
        }
    }
    count_cursor_prepare_split(&lead.counts, scan, lead.rect);
    queue_rect(search, lower, unread.from, lead.counts);
    queue_rect(search, upper, unread.from, lead.counts);
}

static void run_queue(struct shape_search *search,
                      const struct zrect read_first[SIZE_CLASS_COUNT]) {
    struct shape_queue *queue = search->queue;
    while (queue->count > 0 && queue->leads[0].least_m <= search->most_m &&
           scan_spend(search->scan, LEAD_WORK)) {
        struct shape_lead lead = queue->leads[0];
        heap_pop(heap_of(queue));
        queue->count--;
        if (lead.is_row) {
            measure(search, &lead.row);
        } else {
            explore(search, lead, read_first);
        }
    }
    queue->count = 0;
}

/* Those whose bbox may hold the centre. Returns what it has read. */
static struct zrect read_round_centre(struct shape_search *search, unsigned size_class) {
    struct point centre = search->scan->query->region.origin.point;
    struct box place = {centre.lon, centre.lat, centre.lon, centre.lat};
    struct zrect rect = shape_key_anchors(size_class, place).rects[0];
    scan_rect(search->scan, rect, &(struct zrange){0, UINT64_MAX}, SCAN_WITHOUT_QUOTA);
    return rect;
}

static void queue_class(struct shape_search *search, unsigned size_class, struct zrect read) {
    struct anchor_rects anchors = shape_key_anchors(size_class, bounds_to_bbox(&search->bounds));
    struct zrect rect = anchors.count == 1 ? anchors.rects[0] : shape_key_class_rect(size_class);
    if (!zrect_contains(read, rect.low) || !zrect_contains(read, rect.high)) {
        queue_rect(search, rect, 0, (struct count_cursor){0});
    }
}

void nearest_shapes_find(struct scan *scan, struct top_k *top_k, struct shape_queue *queue) {
    const struct query *query = scan->query;
    double after_m = query->has_after ? double_of_bits(query->after_z) : 0;
    struct shape_search search = {scan,
                                  top_k,
                                  queue,
                                  fmax(query->region.min_radius_m, after_m),
                                  query->region.radius_m,
                                  .skipped = {1, 0}};
    struct zrect read_first[SIZE_CLASS_COUNT] = {0};
    top_k_reset(top_k, query->wanted);
    narrow_window(&search);
    scan->visit = queue_row;
    scan->visitor = &search;
    scan_begin_step(scan, "best_first");
    for (unsigned left = scan->source->size_classes; left != 0; left &= left - 1) {
        unsigned size_class = (unsigned)__builtin_ctz(left);
        read_first[size_class] = read_round_centre(&search, size_class);
    }
    run_queue(&search, read_first);
    for (unsigned left = scan->source->size_classes; left != 0; left &= left - 1) {
        unsigned size_class = (unsigned)__builtin_ctz(left);
        queue_class(&search, size_class, read_first[size_class]);
    }
    run_queue(&search, read_first);
}
