#include "store/recent/overlay_cursor.h"

#include <stdlib.h>

#include "base/memory.h"
#include "store/recent/delta_selection.h"

static inline void place_lane(const struct overlay_cursor *merged, struct overlay_lane *lane,
                              uint32_t at) {
    lane->at = at;
    if (at >= lane->count) { /* also one step back from 0 */
        lane->entry = DELTA_NONE;
        lane->z = UINT64_MAX;
        return;
    }
    lane->entry = lane->postings ? lane->postings[at] : at;
    lane->z = lane->delta->z[lane->entry] ^ merged->flip;
}

static inline void find_lead(struct overlay_cursor *merged) {
    uint64_t least = UINT64_MAX;
    uint64_t second = UINT64_MAX;
    for (size_t at = 0; at < merged->lane_count; at++) {
        uint64_t z = merged->lanes[at].z;
        uint64_t loser = z < least ? least : z;
        merged->lead = z < least ? &merged->lanes[at] : merged->lead;
        least = z < least ? z : least;
        second = loser < second ? loser : second;
    }
    merged->lanes_z = least;
    merged->others_z = second;
}

static inline void move_stored(struct overlay_cursor *merged) {
    struct cursor *stored = merged->stored;
    merged->has_stored = merged->flip ? stored->previous(stored) : stored->next(stored);
}

static inline int compare_ids(const struct overlay_cursor *merged, struct slice a, struct slice b) {
    return merged->flip ? slice_compare(b, a) : slice_compare(a, b);
}

static inline bool is_at_lanes_z(const struct overlay_cursor *merged,
                                 const struct overlay_lane *lane) {
    return lane->z == merged->lanes_z && lane->entry != DELTA_NONE;
}

/* The newest of the lanes with the least key, or NULL. */
static inline struct overlay_lane *first_lane(struct overlay_cursor *merged) {
    if (merged->lanes_z < merged->others_z) {
        return merged->lead;
    }
    struct overlay_lane *first = NULL;
    for (size_t at = 0; at < merged->lane_count; at++) {
        struct overlay_lane *lane = &merged->lanes[at];
        if (is_at_lanes_z(merged, lane) &&
            (!first || compare_ids(merged, delta_id(lane->delta, lane->entry),
                                   delta_id(first->delta, first->entry)) < 0)) {
            first = lane;
        }
    }
    return first;
}

/* Moves `first`, and the older lanes that have the same key, past it. */
static inline void pass_key(struct overlay_cursor *merged, struct overlay_lane *first) {
    uint32_t step = merged->flip ? UINT32_MAX : 1;
    bool is_alone = merged->lanes_z < merged->others_z;
    for (struct overlay_lane *lane = first + 1;
         !is_alone && lane < merged->lanes + merged->lane_count; lane++) {
        if (is_at_lanes_z(merged, lane) &&
            slice_equal(delta_id(lane->delta, lane->entry), delta_id(first->delta, first->entry))) {
            place_lane(merged, lane, lane->at + step);
        }
    }
    place_lane(merged, first, first->at + step);
    if (is_alone && first->z < merged->others_z) {
        merged->lanes_z = first->z;
    } else {
        find_lead(merged);
    }
}

/* Each of the next two takes a key, and returns whether it has a row to show. */
static inline bool take_stored(struct overlay_cursor *merged) {
    merged->cursor.row = merged->stored->row;
    merged->cursor.state = merged->stored->state;
    if (merged->reads_postings && merged->cursor.state != CURSOR_PAUSED &&
        overlay_hides(merged->overlay, merged->overlay->count, merged->cursor.row)) {
        move_stored(merged);
        return false;
    }
    merged->shows_stored = true;
    return true;
}

static inline bool take_recent(struct overlay_cursor *merged, struct overlay_lane *lane) {
    const struct delta *delta = lane->delta;
    uint32_t entry = lane->entry;
    pass_key(merged, lane);
    if (!delta_is_row(delta, entry)) {
        return false;
    }
    merged->cursor.row = delta_row(delta, entry);
    merged->cursor.state = lane->state;
    return !merged->reads_postings ||
           !overlay_hides(merged->overlay, lane->level, merged->cursor.row);
}

/* Below 0 if the stored row comes before the lane's. */
static inline int compare_stored(const struct overlay_cursor *merged,
                                 const struct overlay_lane *lane) {
    if (!merged->has_stored || (merged->stored->row.z ^ merged->flip) != lane->z) {
        return 1;
    }
    return compare_ids(merged, merged->stored->row.id, delta_id(lane->delta, lane->entry));
}

static bool show_next(struct overlay_cursor *merged) {
    merged->shows_stored = false;
    for (uint32_t skipped = 1;; skipped++) {
        bool stored_leads =
            merged->has_stored && (merged->stored->row.z ^ merged->flip) < merged->lanes_z;
        struct overlay_lane *lane = stored_leads ? NULL : first_lane(merged);
        if (!lane && !merged->has_stored) {
            return false;
        }
        int order = lane ? compare_stored(merged, lane) : -1;
        if (order == 0) {
            move_stored(merged);
        }
        bool has_row = order < 0 ? take_stored(merged) : take_recent(merged, lane);
        if (has_row || !overlay_may_skip(merged->overlay, skipped)) {
            return has_row;
        }
    }
}

static bool step(struct cursor *cursor) {
    struct overlay_cursor *merged = (struct overlay_cursor *)cursor;
    if (merged->shows_stored) {
        move_stored(merged);
    }
    return show_next(merged);
}

/* The lane's first place at or after (z, id). */
static uint32_t seek_lane(struct overlay_cursor *merged, const struct overlay_lane *lane,
                          uint64_t z, struct slice id) {
    struct overlay_level *level = &merged->overlay->levels[lane->level];
    if (!lane->postings) {
        level->hint = delta_seek(lane->delta, z, id, level->hint);
        return level->hint;
    }
    uint32_t low = 0;
    for (uint32_t high = lane->count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        uint32_t entry = lane->postings[middle];
        uint64_t found = lane->delta->z[entry];
        if (found < z || (found == z && slice_compare(delta_id(lane->delta, entry), id) < 0)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* Before LMDB's seek, so that the rows load meanwhile. */
static void seek_lanes(struct overlay_cursor *merged, uint64_t z, struct slice id, bool goes_back) {
    enum { LINE_BYTES = 64, LINES_PREFETCHED = 4 };
    merged->flip = goes_back ? UINT64_MAX : 0;
    for (size_t at = 0; at < merged->lane_count; at++) {
        struct overlay_lane *lane = &merged->lanes[at];
        place_lane(merged, lane, seek_lane(merged, lane, z, id) - goes_back);
    }
    find_lead(merged);
    if (merged->lanes_z < UINT64_MAX) {
        const struct delta *delta = merged->lead->delta;
        size_t offset = delta->entries[merged->lead->entry].offset;
        __builtin_prefetch(&delta->change_sums[merged->lead->entry]);
        for (size_t line = 0; line < LINES_PREFETCHED && offset < delta->rows.size; line++) {
            __builtin_prefetch(delta->rows.data + offset);
            offset += goes_back ? -(size_t)LINE_BYTES : LINE_BYTES;
        }
    }
}

static bool seek(struct cursor *cursor, uint64_t z, struct slice id) {
    struct overlay_cursor *merged = (struct overlay_cursor *)cursor;
    seek_lanes(merged, z, id, false);
    merged->has_stored = merged->stored->seek(merged->stored, z, id);
    return show_next(merged);
}

static bool seek_before(struct cursor *cursor, uint64_t z) {
    struct overlay_cursor *merged = (struct overlay_cursor *)cursor;
    seek_lanes(merged, z, (struct slice){0}, true);
    merged->has_stored = merged->stored->seek_before(merged->stored, z);
    return show_next(merged);
}

static void add_lane(struct overlay_cursor *merged, uint32_t level,
                     const struct term_query *query) {
    const struct delta *delta = merged->overlay->levels[level].delta;
    struct overlay_lane lane = {.count = delta->count, .level = level, .delta = delta};
    if (query) {
        struct delta_selection selection = delta_select(delta, query, merged->overlay->meter);
        if (selection.count == 0) {
            free(selection.owned);
            return;
        }
        lane.postings = selection.entries;
        lane.count = selection.count;
        lane.owned = selection.owned;
        lane.state = selection.has_candidates ? CURSOR_AT_CANDIDATE : CURSOR_AT_MATCH;
    }
    if (merged->lane_count == merged->lane_capacity) {
        merged->lanes = memory_resize(merged->lanes, ++merged->lane_capacity, sizeof lane);
    }
    merged->lanes[merged->lane_count++] = lane;
}

void overlay_cursor_close(struct overlay_cursor *merged) {
    while (merged->reads_postings && merged->lane_count > 0) {
        free(merged->lanes[--merged->lane_count].owned);
    }
    merged->lane_count = 0;
}

struct cursor *overlay_cursor_open(struct overlay_cursor *merged, struct overlay *overlay,
                                   struct cursor *stored, const struct term_query *query) {
    overlay_cursor_close(merged);
    /* A cursor goes on in the direction of its last seek, so one function serves both. */
    merged->cursor = (struct cursor){.seek = seek,
                                     .next = step,
                                     .seek_before = stored->previous ? seek_before : NULL,
                                     .previous = stored->previous ? step : NULL};
    merged->overlay = overlay;
    merged->reads_postings = query != NULL;
    merged->stored = stored;
    for (uint32_t level = 0; level < overlay->count; level++) {
        add_lane(merged, level, query);
    }
    return &merged->cursor;
}

void overlay_cursor_free(struct overlay_cursor *merged) {
    overlay_cursor_close(merged);
    free(merged->lanes);
    *merged = (struct overlay_cursor){0};
}
