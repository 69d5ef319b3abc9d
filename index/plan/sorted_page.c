/* A top-k heap over all matches, so memory goes with the page and not with the region. The order is
 * total: the value, then the query's own order, which ends in the id. A later page can therefore
 * start after the last hit's value, place and id, whatever has become of that point.
 *
 * Along a line, a page need not read all matches. The line is taken in stretches, each longer than
 * the last, until one fills the page. A point counts only in the stretch that holds its place. */
#include "index/plan/sorted_page.h"

#include "base/heap.h"
#include "base/memory.h"
#include "index/plan/matches.h"

enum { OFFER_WORK = 2, HEAP_WORK = 8 };
enum { FIRST_STRETCH_SHARE = 256, FIRST_STRETCH_RADII = 4, STRETCH_GROWTH = 4 };

struct selection {
    struct sorted_page *page;
    struct scan *scan;
    struct sorted_hit after; /* if the query has one */
    double least_rank;       /* of the current stretch */
    double end_rank;
};

void sorted_page_free(struct sorted_page *page) {
    free(page->hits);
    value_reader_free(&page->reader);
    *page = (struct sorted_page){0};
}

static double rank_of_point(const struct query *query, uint64_t z) {
    if (order_follows_line(query->order)) {
        double along_m = corridor_locate(query->region.corridor, z_to_point(z)).along_m;
        return query->order == ORDER_AGAINST ? -along_m : along_m;
    }
    if (!order_is_by_distance(query->order)) {
        return 0;
    }
    double separation = sphere_separation(&query->region.origin, z_to_point(z));
    return query->order == ORDER_FARTHEST_FIRST ? -separation : separation;
}

static double rank_of(struct scan *scan, const struct row *row) {
    const struct query *query = scan->query;
    struct shape shape;
    if (!order_is_by_distance(query->order) || !shape_view(row->shape, &shape)) {
        return rank_of_point(query, row->z);
    }
    double distance_m = shape_distance_m(&shape, &query->region.origin, query->region.radius_m,
                                         &scan->source->meter);
    return query->order == ORDER_FARTHEST_FIRST ? -distance_m : distance_m;
}

static double rank_of_last_page(const struct scan *scan) {
    const struct query *query = scan->query;
    return scan->source->holds_shapes && order_is_by_distance(query->order)
               ? double_of_bits(query->after_z)
               : rank_of_point(query, query->after_z);
}

static bool comes_later(const void *a_item, const void *b_item, const void *context) {
    const struct sorted_hit *a = a_item;
    const struct sorted_hit *b = b_item;
    const struct selection *selection = context;
    const struct query *query = selection->scan->query;
    int order = field_value_compare(&selection->page->reader, &a->value, &b->value,
                                    query->sort.is_descending);
    if (order != 0) {
        return order > 0;
    }
    if (a->hit.rank != b->hit.rank) {
        return a->hit.rank > b->hit.rank;
    }
    if (query->order == ORDER_INDEX && a->hit.row.z != b->hit.row.z) {
        return a->hit.row.z > b->hit.row.z;
    }
    return slice_compare(a->hit.row.id, b->hit.row.id) > 0;
}

/* The last hit is on top. */
static struct heap heap_of(const struct selection *selection, size_t count) {
    return (struct heap){selection->page->hits, count, sizeof(struct sorted_hit), comes_later,
                         selection};
}

/* Returns whether it is among the first so far. */
static bool keep_if_early(const struct selection *selection, const struct sorted_hit *hit) {
    struct sorted_page *page = selection->page;
    const struct query *query = selection->scan->query;
    bool is_full = page->count == query->wanted;
    page->match_count++;
    if (is_full && field_value_compare(&page->reader, &hit->value, &page->hits[0].value,
                                       query->sort.is_descending) > 0) {
        return false;
    }
    page->contender_count++;
    if ((is_full && !comes_later(&page->hits[0], hit, selection)) ||
        (query->has_after && !comes_later(hit, &selection->after, selection))) {
        return false;
    }
    if (is_full) {
        heap_sift_down(heap_of(selection, page->count), 0, hit);
    } else {
        page->hits = memory_grow(page->hits, &page->capacity, page->count + 1, sizeof *hit);
        heap_push(heap_of(selection, page->count), hit);
        page->count++;
    }
    return true;
}

static uint64_t offer(void *context, const struct row *row) {
    const struct selection *selection = context;
    const struct query *query = selection->scan->query;
    struct value_reader *reader = &selection->page->reader;
    struct sorted_hit hit = {.hit = scan_hit(selection->scan, rank_of(selection->scan, row), *row)};
    if (hit.hit.rank < selection->least_rank || hit.hit.rank >= selection->end_rank) {
        return OFFER_WORK;
    }
    if (order_follows_line(query->order)) {
        hit.line_distance_m =
            corridor_locate(query->region.corridor, z_to_point(row->z)).distance_m;
    }
    if (query->sort.field.size > 0) {
        hit.value = field_value_to_sort_by(reader, row->properties, query->sort.field,
                                           query->sort.is_descending);
    }
    bool is_kept = keep_if_early(selection, &hit);
    return (is_kept ? HEAP_WORK : OFFER_WORK) + value_reader_take_work(reader);
}

/* Heapsort. Returns whether the budget sufficed. */
static bool sort_hits(const struct selection *selection) {
    struct sorted_page *page = selection->page;
    for (size_t count = page->count; count > 1; count--) {
        struct sorted_hit last = page->hits[0];
        heap_pop(heap_of(selection, count));
        page->hits[count - 1] = last;
        if (!scan_spend(selection->scan, HEAP_WORK + value_reader_take_work(&page->reader))) {
            return false;
        }
    }
    return true;
}

static void offer_matches(struct selection *selection) {
    matches_visit(selection->scan, &(struct match_visitor){.visit = offer, .context = selection});
}

static void offer_stretches(struct selection *selection) {
    const struct query *query = selection->scan->query;
    struct corridor *corridor = query->region.corridor;
    double length_m = line_length_m(corridor->line);
    bool is_reversed = query->order == ORDER_AGAINST;
    double first_rank = is_reversed ? -length_m : 0;
    double stretch_m =
        1 + length_m / FIRST_STRETCH_SHARE + FIRST_STRETCH_RADII * corridor->radius_m;
    selection->end_rank = query->has_after ? selection->after.hit.rank : first_rank;
    while (selection->end_rank <= first_rank + length_m && selection->page->count < query->wanted &&
           !selection->scan->is_over) {
        selection->least_rank = selection->end_rank;
        selection->end_rank += stretch_m;
        stretch_m *= STRETCH_GROWTH;
        corridor_focus(corridor, is_reversed ? -selection->end_rank : selection->least_rank,
                       is_reversed ? -selection->least_rank : selection->end_rank);
        offer_matches(selection);
    }
}

void sorted_page_find(struct sorted_page *page, struct scan *scan, struct top_k *top_k) {
    const struct query *query = scan->query;
    struct selection selection = {page, scan, .least_rank = -INFINITY, .end_rank = INFINITY};
    if (query->has_after) {
        selection.after = (struct sorted_hit){
            field_value_of(&page->reader, query->sort.after_type, query->sort.after_text),
            .hit = {.rank = rank_of_last_page(scan),
                    .row = {.z = query->after_z, .id = query->after_id}}};
    }
    page->count = page->match_count = page->contender_count = 0;
    top_k_reset(top_k, query->wanted);
    if (order_follows_line(query->order) && query->sort.field.size == 0 && !query->ids) {
        offer_stretches(&selection);
    } else {
        offer_matches(&selection);
    }
    if (scan->is_over || !sort_hits(&selection)) {
        return;
    }
    for (size_t at = 0; at < page->count; at++) {
        top_k_append(top_k, page->hits[at].hit);
    }
}
