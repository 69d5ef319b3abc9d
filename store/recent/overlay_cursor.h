/* The planner's cursor over stored and recent rows together, or over a query's postings in both.
 *
 * It is a merge of sorted lists, one for LMDB and a lane for each delta. Of equal keys the newest
 * counts, and a tombstone shows nothing. Postings have no tombstones, so each is also looked up in
 * the newer deltas. Most stored rows come before the next key of any lane, and cost one comparison.
 */
#pragma once

#include "index/text/term_query.h"
#include "store/recent/overlay.h"

/* A zeroed struct is ready to be opened, and keeps its memory from one use to the next. */
struct overlay_cursor {
    struct cursor cursor; /* first, so that the two pointers convert */
    struct overlay *overlay;
    bool reads_postings;
    struct cursor *stored;
    bool has_stored;
    bool shows_stored; /* so that cursor must move before the next row is chosen */
    uint64_t flip;     /* all ones when going back: Z XOR this then rises either way */
    uint64_t lanes_z;  /* the least `z` of the lanes */
    uint64_t others_z; /* the same without `lead`; while it is greater, no other lane matters */
    struct overlay_lane *lead; /* the newest lane at lanes_z */
    struct overlay_lane {
        uint64_t z;     /* of its next entry, flipped; UINT64_MAX also if there is none */
        uint32_t entry; /* DELTA_NONE if there is none */
        uint32_t at;
        uint32_t count;
        uint32_t level;
        const uint32_t *postings; /* NULL if it goes through all entries */
        uint32_t *owned;
        enum cursor_state state; /* of its rows */
        const struct delta *delta;
    } * lanes;
    size_t lane_count;
    size_t lane_capacity;
};

void overlay_cursor_free(struct overlay_cursor *merged);

/* Without a `query` it reads the rows. `stored` must read the same from LMDB. */
struct cursor *overlay_cursor_open(struct overlay_cursor *merged, struct overlay *overlay,
                                   struct cursor *stored, const struct term_query *query);

/* Gives back what a query took. */
void overlay_cursor_close(struct overlay_cursor *merged);
