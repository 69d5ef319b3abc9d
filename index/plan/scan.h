/* Reads the rows of a rectangle in Z order and shows them to a visitor. Every strategy of the
 * planner is a choice of rectangles for this one loop, which also charges the budget. */
#pragma once

#include "index/geo/zorder.h"
#include "index/plan/expiry_filter.h"
#include "index/plan/query.h"
#include "index/plan/skip_cursor.h"
#include "index/plan/trace.h"

enum scan_action {
    SCAN_NEXT_ROW,
    SCAN_NEXT_PLACE, /* no later row on this coordinate can matter */
    SCAN_AFTER_ID,   /* on this coordinate, only ids above the query's after_id can */
    SCAN_STOP,
};

/* Both ends included; empty if from > to. */
struct zrange {
    uint64_t from;
    uint64_t to;
};

#define ZRANGE_NONE ((struct zrange){1, 0})
#define SCAN_WITHOUT_QUOTA (UINT64_MAX / 2)

/* In units of work. */
enum { SEEK_WORK = 6, FETCH_WORK = 20, RECTANGLE_WORK = 3 };

struct scan {
    const struct query *query;
    struct source *source;
    struct trace *trace; /* NULL unless the query is traced */

    struct skip_cursor skipper;
    bool reads_postings;
    bool reads_tree_points;  /* see struct source; counts are then not corrected */
    bool checks_filter;      /* false if there is none, or the posting in hand is a match */
    bool has_expired_points; /* false if the source has none for certain */
    struct expiry_filter *expiry_filter;
    uint64_t quota_margin; /* added to every quota, for a cursor whose seeks are costly */

    enum scan_action (*visit)(void *visitor, const struct row *row);
    void *visitor;
    struct zrange done; /* read in full already, and passed over from now on */

    uint64_t rows_read;
    uint64_t work;
    uint64_t work_limit;
    uint64_t work_at_next_check;
    bool is_over; /* the visitor has enough, or the budget has run out */
    enum outcome outcome;
};

/* Starts a strategy afresh on `cursor`, and lets it go on until `work` reaches `work_limit`. The
 * scan becomes the source's meter. */
void scan_restart(struct scan *scan, struct cursor *cursor, uint64_t work_limit);

static inline void scan_begin_step(struct scan *scan, const char *name) {
    if (scan->trace) {
        trace_begin_step(scan->trace, name);
    }
}

/* The slow half of scan_spend. */
void scan_check_budget(struct scan *scan);

/* Returns whether the scan may go on. */
static inline bool scan_spend(struct scan *scan, uint64_t work) {
    scan->work += work;
    if (scan->work >= scan->work_at_next_check) {
        scan_check_budget(scan);
    }
    return !scan->is_over;
}

/* For the work that follows a scan. Returns false if the budget has run out; a scan that merely
 * had enough rows may spend again. */
static inline bool scan_resume(struct scan *scan) {
    scan->is_over = scan->outcome != OUTCOME_ANSWERED;
    return !scan->is_over;
}

/* Visits the rows of `rect` whose Z lies in *range. Returns false if about `quota` units of work
 * did not reach the end; range->from is then the first Z that was not read. */
bool scan_rect(struct scan *scan, struct zrect rect, struct zrange *range, uint64_t quota);

/* Visits about `quota` rows from below `z` down to `least_z`. Returns the Z from which everything
 * up to `z` has been read. The cursor must be able to go back. */
uint64_t scan_backward(struct scan *scan, uint64_t z, uint64_t least_z, uint64_t quota);

/* Whether the point is live, not excluded, and passes the filter. It may fetch a posting, which
 * must be the one being visited. */
bool scan_admits(struct scan *scan, struct row *row);

/* For a source of shapes: fetches the row if it is a posting. False if it has no whole shape. */
bool scan_fetch_shape(struct scan *scan, struct row *row);

/* Whether a fetched point lies in the query's region, or a fetched shape meets it. */
static inline bool scan_region_has(struct scan *scan, const struct row *row) {
    const struct region *region = &scan->query->region;
    return scan->source->holds_shapes ? region_meets_shape(region, row->shape, &scan->source->meter)
                                      : region_contains(region, z_to_point(row->z), &scan->work);
}

/* A hit of the current step. */
static inline struct hit scan_hit(const struct scan *scan, double rank, struct row row) {
    return (struct hit){rank, row, scan->trace ? (uint32_t)scan->trace->step_count - 1 : 0};
}
