#include "index/plan/listing.h"

#include <assert.h>

#include "index/plan/matches.h"
#include "index/plan/walk.h"

struct listing {
    struct scan *scan;
    struct top_k *top_k;
};

static void offer(const struct listing *listing, struct row row) {
    if (scan_admits(listing->scan, &row)) {
        top_k_append(listing->top_k, scan_hit(listing->scan, 0, row));
    }
}

static enum scan_action list_row(void *visitor, const struct row *row) {
    const struct listing *listing = visitor;
    const struct query *query = listing->scan->query;
    if (query->has_after && row->z == query->after_z &&
        slice_compare(row->id, query->after_id) <= 0) {
        return SCAN_AFTER_ID;
    }
    offer(listing, *row);
    return top_k_is_full(listing->top_k) ? SCAN_STOP : SCAN_NEXT_ROW;
}

void listing_by_index(struct scan *scan, struct top_k *top_k) {
    const struct query *query = scan->query;
    top_k_reset(top_k, query->wanted);
    struct walk walk = {.scan = scan,
                        .visit_row = list_row,
                        .visitor = &(struct listing){scan, top_k},
                        .unread_z = query->has_after ? query->after_z : 0};
    walk_run(&walk, "cells");
}

/* Listing by id.
 *
 * The id table gives the order, but in a small region nearly all that it reads lies outside. The
 * spatial index gives just the region, but must read all of it to find the least ids, and again for
 * each page. Which is cheaper cannot be told from counts: ids are often sorted by place, so the id
 * table has stretches that are all inside and stretches that are all outside.
 *
 * So the two take turns. The id table leads. Whenever the work that it has wasted outside the
 * region has grown fourfold, the spatial index gets half as much, and is given up if that does not
 * suffice. A page then costs a small multiple of the cheaper way. Both go on from last_id, up to
 * which every point has been tested once, so the turns cannot change the answer.
 *
 * A filter's postings narrow the search as a region does, and take the same turns. */

enum {
    FIRST_TURN_WORK = 64 * FETCH_WORK,
    CANDIDATE_WORK = 8,
    /* A filter may drop most candidates, and each new batch of them reads the whole region. */
    FILTERED_CANDIDATES = 4096,
};

struct id_listing {
    struct scan *scan;
    struct top_k *top_k;
    struct listing_piece *piece;
    struct cursor *postings;
    size_t bytes;
    uint64_t work_at_start;
    uint64_t wasted_work;
    uint64_t next_turn_work;
    struct top_k candidates; /* the least ids of the region after last_id */
};

static bool has_enough(const struct id_listing *listing) {
    return listing->scan->is_over || top_k_is_full(listing->top_k) ||
           listing->bytes >= listing->piece->enough_bytes ||
           listing->scan->work - listing->work_at_start >= listing->piece->enough_work;
}

static void test_row(struct id_listing *listing, struct row row) {
    size_t count = listing->top_k->count;
    offer(&(struct listing){listing->scan, listing->top_k}, row);
    listing->bytes += listing->top_k->count > count ? row.properties.size + row.shape.size : 0;
    listing->piece->last_id = row.id;
}

static void read_next_id(struct id_listing *listing) {
    struct scan *scan = listing->scan;
    struct row row;
    if (!scan_spend(scan, FETCH_WORK)) {
        return;
    }
    if (!scan->source->next_by_id(scan->source, listing->piece->last_id, &row)) {
        listing->piece->has_ended = true;
        return;
    }
    scan->rows_read++;
    if (scan->trace) {
        trace_current(scan->trace)->rows++;
    }
    if (scan_region_has(scan, &row)) {
        size_t count = listing->top_k->count;
        test_row(listing, row);
        listing->wasted_work +=
            listing->postings && listing->top_k->count == count ? 2 * FETCH_WORK : 0;
    } else {
        listing->wasted_work += FETCH_WORK;
        listing->piece->last_id = row.id;
    }
}

static void look_up_next_id(struct id_listing *listing, size_t place) {
    struct scan *scan = listing->scan;
    const struct id_set *ids = scan->query->ids;
    struct row row;
    if (place == ids->count) {
        listing->piece->has_ended = true;
    } else if (matches_look_up(scan, ids->ids[place], &row) && scan_region_has(scan, &row)) {
        test_row(listing, row);
    } else {
        listing->piece->last_id = ids->ids[place];
    }
}

struct candidate_search {
    struct scan *scan;
    struct slice after_id;
    struct top_k *candidates;
};

static enum scan_action add_candidate(void *visitor, const struct row *row) {
    struct candidate_search *search = visitor;
    struct top_k *candidates = search->candidates;
    if (top_k_is_full(candidates) && slice_compare(row->id, top_k_worst(candidates)->row.id) > 0) {
        return SCAN_NEXT_PLACE;
    }
    if (slice_compare(row->id, search->after_id) > 0) {
        search->scan->work += CANDIDATE_WORK;
        top_k_add(candidates, (struct hit){.row = *row});
    }
    return SCAN_NEXT_ROW;
}

/* Returns whether the work sufficed. The scan is put back afterwards, so that to give the search up
 * does not end the query. */
static bool find_candidates(struct id_listing *listing, uint64_t work) {
    struct scan *scan = listing->scan;
    struct scan former = *scan;
    size_t wanted = scan->query->wanted;
    top_k_reset(&listing->candidates,
                scan->checks_filter && wanted < FILTERED_CANDIDATES ? FILTERED_CANDIDATES : wanted);
    struct candidate_search search = {scan, listing->piece->last_id, &listing->candidates};
    scan->trace = NULL; /* its turns are part of the one step */
    scan->reads_postings = listing->postings != NULL;
    uint64_t limit = scan->work + work;
    scan_restart(scan, listing->postings ? listing->postings : scan->source->points,
                 limit < scan->work_limit ? limit : scan->work_limit);
    walk_run(&(struct walk){.scan = scan, .visit_row = add_candidate, .visitor = &search}, "cells");
    bool has_sufficed = scan->outcome == OUTCOME_ANSWERED;
    former.rows_read = scan->rows_read;
    former.work = scan->work;
    *scan = former;
    return has_sufficed;
}

static bool fetch_candidate(struct id_listing *listing, struct row *row) {
    struct scan *scan = listing->scan;
    if (!listing->postings) {
        return true;
    }
    scan->work += FETCH_WORK;
    return scan->source->fetch(scan->source, row);
}

static void take_spatial_turn(struct id_listing *listing) {
    struct top_k *candidates = &listing->candidates;
    if (!find_candidates(listing, listing->wasted_work / 2)) {
        listing->next_turn_work *= 4;
        return;
    }
    listing->wasted_work = 0;
    top_k_sort(candidates);
    size_t at = 0;
    for (; at < candidates->count && !has_enough(listing); at++) {
        if (!fetch_candidate(listing, &candidates->hits[at].row)) {
            listing->piece->has_ended = true;
            return;
        }
        test_row(listing, candidates->hits[at].row);
    }
    listing->piece->has_ended = at == candidates->count && !top_k_is_full(candidates);
}

void listing_by_id(struct scan *scan, struct top_k *top_k, struct cursor *postings,
                   uint64_t posting_count) {
    const struct query *query = scan->query;
    struct listing_piece whole = {.enough_bytes = SIZE_MAX, .enough_work = UINT64_MAX};
    struct id_listing listing = {scan,
                                 top_k,
                                 query->piece ? query->piece : &whole,
                                 postings,
                                 .work_at_start = scan->work,
                                 .next_turn_work = FIRST_TURN_WORK};
    if (box_covers(query->region.bounds.boxes[0], BOX_WORLD)) {
        listing.next_turn_work += CANDIDATE_WORK * posting_count; /* a shorter turn would fail */
    }
    assert(!scan->reads_postings);
    scan_begin_step(scan, query->ids ? "lookup" : "ids");
    listing.piece->last_id = query->after_id;
    listing.piece->has_ended = false;
    top_k_reset(top_k, query->wanted);
    size_t place = query->ids ? id_set_first_after(query->ids, query->after_id) : 0;
    while (!listing.piece->has_ended && !has_enough(&listing)) {
        if (query->ids) {
            look_up_next_id(&listing, place++);
        } else if (listing.wasted_work >= listing.next_turn_work) {
            take_spatial_turn(&listing);
        } else {
            read_next_id(&listing);
        }
    }
    top_k_free(&listing.candidates);
}
