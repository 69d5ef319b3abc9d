#include "index/plan/matches.h"

#include "index/plan/nearby_shapes.h"
#include "index/plan/walk.h"

struct match_walk {
    struct scan *scan;
    const struct match_visitor *visitor;
};

bool matches_look_up(struct scan *scan, struct slice id, struct row *row) {
    if (!scan_spend(scan, 2 * FETCH_WORK) || !scan->source->find_by_id(scan->source, id, row)) {
        return false;
    }
    scan->rows_read++;
    if (scan->trace) {
        trace_current(scan->trace)->rows++;
    }
    return true;
}

static enum scan_action visit_if_admitted(void *context, const struct row *candidate) {
    const struct match_walk *walk = context;
    struct scan *scan = walk->scan;
    struct row row = *candidate;
    if (!scan_admits(scan, &row)) {
        return SCAN_NEXT_ROW;
    }
    if (scan->reads_postings && !row_is_fetched(&row)) {
        scan->work += FETCH_WORK;
        if (!scan->source->fetch(scan->source, &row)) {
            return SCAN_NEXT_ROW;
        }
    }
    scan->work += walk->visitor->visit(walk->visitor->context, &row);
    return SCAN_NEXT_ROW;
}

static void look_up_ids(struct match_walk *walk) {
    struct scan *scan = walk->scan;
    const struct query *query = scan->query;
    scan_begin_step(scan, "lookup");
    for (size_t at = 0; at < query->ids->count && !scan->is_over; at++) {
        struct row row;
        if (matches_look_up(scan, query->ids->ids[at], &row) && scan_region_has(scan, &row)) {
            visit_if_admitted(walk, &row);
        }
    }
}

static void test_nearby_shapes(struct match_walk *walk, const struct nearby_shapes *nearby) {
    for (size_t at = 0; at < nearby->count && scan_spend(walk->scan, 1); at++) {
        if (scan_region_has(walk->scan, &nearby->rows[at])) {
            visit_if_admitted(walk, &nearby->rows[at]);
        }
    }
}

void matches_visit(struct scan *scan, const struct match_visitor *visitor) {
    struct match_walk walk = {scan, visitor};
    struct nearby_shapes *nearby = scan->query->nearby;
    if (visitor->restart) {
        visitor->restart(visitor->context);
    }
    if (scan->query->ids) {
        look_up_ids(&walk);
    } else if (nearby && !scan->reads_postings && nearby_shapes_find(nearby, scan)) {
        test_nearby_shapes(&walk, nearby);
    } else {
        walk_run(&(struct walk){.scan = scan, .visit_row = visit_if_admitted, .visitor = &walk},
                 "cells");
    }
}
