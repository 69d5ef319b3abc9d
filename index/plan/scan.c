/* A rectangle's rows lie between the Z of its two corners, but so do many others: the curve leaves
 * and enters it again and again. Reading the whole range can cost the whole table, and a seek at
 * every exit costs more than the few rows that it usually saves. So the loop steps over a few rows
 * outside, and then seeks to the next Z inside (BIGMIN).
 *
 * A scan pauses only between coordinates, never among rows that share one. A single Z value then
 * says what has been read, and a strategy can hand the rest to another without a row being visited
 * twice or not at all. */
#include "index/plan/scan.h"

#include <assert.h>

#include "base/clock.h"
#include "index/text/match.h"

enum {
    WORK_BETWEEN_CHECKS = 16384,
    /* After leaving a rectangle the curve often returns within a few rows; a seek costs more. */
    ROWS_BEFORE_JUMP = 4,
    FILTER_WORK = 7,
};

static void schedule_check(struct scan *scan) {
    uint64_t next = scan->work + WORK_BETWEEN_CHECKS;
    scan->work_at_next_check = next < scan->work_limit ? next : scan->work_limit;
}

static bool spend_for_source(void *context, uint64_t work) {
    struct scan *scan = context;
    scan_spend(scan, work);
    return scan->outcome == OUTCOME_ANSWERED;
}

void scan_restart(struct scan *scan, struct cursor *cursor, uint64_t work_limit) {
    scan->source->meter = (struct work_meter){spend_for_source, scan};
    if (scan->query->region.corridor) {
        corridor_restart(scan->query->region.corridor, &scan->source->meter);
    }
    scan->skipper = (struct skip_cursor){.cursor = cursor};
    scan->done = ZRANGE_NONE;
    scan->work_limit = work_limit;
    scan->is_over = false;
    scan->outcome = OUTCOME_ANSWERED;
    schedule_check(scan);
}

void scan_check_budget(struct scan *scan) {
    const struct budget *budget = &scan->query->budget;
    if (scan->is_over) {
        return;
    }
    if (scan->work >= scan->work_limit) {
        scan->outcome = OUTCOME_OUT_OF_WORK;
    } else if ((budget->deadline_us && clock_steady_us() > budget->deadline_us) ||
               (budget->is_cancelled && atomic_load(budget->is_cancelled))) {
        scan->outcome = OUTCOME_TIMED_OUT;
    }
    scan->is_over = scan->outcome != OUTCOME_ANSWERED;
    schedule_check(scan);
}

static void count_seek(struct scan *scan) {
    scan->work += SEEK_WORK;
    if (scan->trace) {
        trace_current(scan->trace)->seeks++;
    }
}

static inline bool count_row(struct scan *scan, const struct row *row, bool traces_place) {
    scan->rows_read++;
    if (scan->trace) {
        trace_current(scan->trace)->rows++;
        if (traces_place && !scan->source->holds_shapes) {
            trace_add_point(scan->trace, z_to_point(row->z));
        }
    }
    return scan_spend(scan, 1);
}

/* Moves to the first row from `z` on that could be in the rectangle and the range, and has not
 * been read. False if there can be none. */
static bool jump(struct scan *scan, struct zrect rect, uint64_t z, uint64_t last_z) {
    if (!zrect_advance(rect, &z)) {
        return false;
    }
    if (z >= scan->done.from && z <= scan->done.to) {
        z = scan->done.to + 1;
        if (z == 0 || !zrect_advance(rect, &z)) {
            return false;
        }
    }
    if (z > last_z) {
        return false;
    }
    if (!skip_cursor_is_at(&scan->skipper, z)) {
        count_seek(scan);
        skip_cursor_seek(&scan->skipper, z, (struct slice){0});
    }
    return true;
}

/* Rows on one coordinate are in id order, so a million of them cost no more than a few. */
static bool skip_rows_at(struct scan *scan, enum scan_action action, struct zrect rect, uint64_t z,
                         uint64_t last_z) {
    struct skip_cursor *skipper = &scan->skipper;
    if (action == SCAN_NEXT_PLACE) {
        if (z == UINT64_MAX) {
            return false;
        }
        return jump(scan, rect, z + 1, last_z);
    }
    if (slice_compare(skipper->cursor->row.id, scan->query->after_id) < 0) {
        count_seek(scan);
        skip_cursor_seek(skipper, z, scan->query->after_id);
    }
    return true;
}

/* Moves on from the row at `z`. False if the rectangle has nothing more. As a call for each row, it
 * would cost a count 5%. */
__attribute__((always_inline)) static inline bool advance(struct scan *scan,
                                                          enum scan_action action,
                                                          struct zrect rect, uint64_t z,
                                                          uint64_t last_z) {
    struct skip_cursor *skipper = &scan->skipper;
    if (action == SCAN_STOP) {
        scan->is_over = true;
        return false;
    }
    skip_cursor_next(skipper);
    if (action == SCAN_NEXT_ROW || !skipper->has_row || skipper->cursor->row.z != z) {
        return true;
    }
    return skip_rows_at(scan, action, rect, z, last_z);
}

static inline enum scan_action visit(struct scan *scan, const struct row *row,
                                     enum cursor_state state) {
    if (scan->reads_postings) {
        if (state == CURSOR_PAUSED) {
            return SCAN_NEXT_ROW;
        }
        scan->checks_filter = state == CURSOR_AT_CANDIDATE;
    }
    return scan->visit(scan->visitor, row);
}

bool scan_rect(struct scan *scan, struct zrect rect, struct zrange *range, uint64_t quota) {
    const struct skip_cursor *skipper = &scan->skipper;
    const struct row *row = &skipper->cursor->row;
    uint64_t last_z = range->to < rect.high ? range->to : rect.high;
    bool is_world = rect.low == 0 && rect.high == UINT64_MAX;
    if (scan->is_over) {
        return true;
    }
    if (!jump(scan, rect, range->from, last_z)) {
        return true;
    }
    if (scan->trace && !is_world && !scan->source->holds_shapes) {
        trace_add_box(scan->trace, zrect_to_box(rect));
    }
    uint64_t work_at_pause = scan->work + quota + scan->quota_margin;
    /* In a union or an intersection, one step can cost as much as a seek. */
    unsigned rows_before_jump = skipper->cursor->previous ? ROWS_BEFORE_JUMP : 1;
    unsigned rows_outside = 0;
    for (bool goes_on = true; goes_on && skipper->has_row && row->z <= last_z;) {
        uint64_t z = row->z;
        if (scan->work >= work_at_pause && skipper->knows_gap) {
            range->from = z;
            return false;
        }
        if (!count_row(scan, row, is_world)) {
            break;
        }
        bool is_done = z >= scan->done.from && z <= scan->done.to;
        if (!is_done && zrect_contains(rect, z)) {
            rows_outside = 0;
            enum scan_action action = visit(scan, row, skipper->cursor->state);
            goes_on = advance(scan, action, rect, z, last_z);
        } else if (!is_done && rows_outside + 1 < rows_before_jump) {
            rows_outside++;
            goes_on = advance(scan, SCAN_NEXT_PLACE, rect, z, last_z);
        } else {
            rows_outside = 0;
            goes_on = jump(scan, rect, z, last_z);
        }
    }
    return true;
}

static bool seek_before(struct scan *scan, uint64_t z) {
    count_seek(scan);
    scan->skipper.knows_gap = false;
    return scan->skipper.cursor->seek_before(scan->skipper.cursor, z);
}

uint64_t scan_backward(struct scan *scan, uint64_t z, uint64_t least_z, uint64_t quota) {
    struct cursor *cursor = scan->skipper.cursor;
    assert(cursor->seek_before && cursor->previous);
    bool has_row = seek_before(scan, z);
    uint64_t work_at_pause = scan->work + quota;
    while (has_row && cursor->row.z >= least_z) {
        struct row row = cursor->row;
        enum cursor_state state = cursor->state;
        if (scan->work >= work_at_pause) {
            return row.z + 1;
        }
        if (!count_row(scan, &row, true)) {
            return row.z + 1;
        }
        has_row = cursor->previous(cursor);
        if (has_row && cursor->row.z == row.z) {
            /* A shared coordinate is read forward, where its best ids come first. */
            scan_rect(scan, ZRECT_WORLD, &(struct zrange){row.z, row.z}, SCAN_WITHOUT_QUOTA);
            has_row = seek_before(scan, row.z);
        } else {
            visit(scan, &row, state);
        }
    }
    return has_row ? cursor->row.z + 1 : 0;
}

bool scan_fetch_shape(struct scan *scan, struct row *row) {
    if (scan->reads_postings) {
        scan->work += FETCH_WORK;
        if (!scan->source->fetch(scan->source, row)) {
            return false;
        }
    }
    return row->shape.size >= SHAPE_HEAD_BYTES;
}

static bool needs_fetch(struct scan *scan, const struct row *posting) {
    if (scan->checks_filter) {
        return true;
    }
    if (!scan->has_expired_points) {
        return false;
    }
    return !expiry_filter_proves_live(scan->expiry_filter, scan->source, scan->query->now_ms,
                                      posting, &scan->work);
}

bool scan_admits(struct scan *scan, struct row *row) {
    const struct query *query = scan->query;
    struct source *source = scan->source;
    if (query->excluded_ids) {
        scan->work += id_set_search_work(query->excluded_ids);
        if (id_set_contains(query->excluded_ids, row->id)) {
            return false;
        }
    }
    if (scan->reads_postings && row->shape.size == 0) {
        if (!needs_fetch(scan, row)) {
            return true;
        }
        scan->work += FETCH_WORK;
        if (!source->fetch(source, row)) {
            return false;
        }
    }
    if (row_has_expired(row, query->now_ms)) {
        return false;
    }
    if (!scan->checks_filter) {
        return true;
    }
    scan->work += FILTER_WORK;
    if (scan->trace) {
        scan->trace->checked_rows++;
    }
    return filter_matches(query->filter, row->properties, source->indexed_fields, &source->meter);
}
