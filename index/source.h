/* How the planner reads one collection, without knowing what stores it. Slices stay valid for as
 * long as the source does. A source that meets damaged data reports the end of its rows and keeps
 * the error for its owner. */
#pragma once

#include <stdint.h>

#include "base/buffer.h"
#include "index/tiers.h"
#include "index/work_meter.h"

/* Rows are ordered by Z, then by id. A posting has neither expiry nor properties until fetched. */
struct row {
    uint64_t z;
    struct slice id;
    int64_t expires_at_ms;
    struct slice properties;
};

static inline bool row_has_expired(const struct row *row, int64_t now_ms) {
    return row->expires_at_ms != 0 && row->expires_at_ms <= now_ms;
}

/* Each move returns whether `row` now holds one. `next` may follow only `seek` and `next`, and
 * `previous` only the other two. */
struct cursor {
    /* To the first row at or after (z, id). */
    bool (*seek)(struct cursor *cursor, uint64_t z, struct slice id);
    bool (*next)(struct cursor *cursor);
    /* To the last row below z, and one row back. Both NULL if the cursor only goes forward. */
    bool (*seek_before)(struct cursor *cursor, uint64_t z);
    bool (*previous)(struct cursor *cursor);
    struct row row;
};

/* Points that have come or gone, by Z. sums[j] - sums[i] is the number that entries i up to j
 * add. */
struct change_run {
    const uint64_t *z;
    const int32_t *sums;
    uint32_t count;
};

struct source {
    uint64_t point_count;        /* expired points that are still stored included */
    uint64_t tree_count;         /* the points that the count tree knows; see count_change */
    int64_t earliest_expiry_ms;  /* no stored point expires before this; 0 if none ever does */
    struct slice indexed_fields; /* see fields_include */
    struct cursor *points;
    /* Set by the reader. It pays for the rows that one move steps over because recent writes hide
     * them. Once it says no, the move reports the end of the rows. */
    struct work_meter meter;

    /* Fills in the expiry and properties of the point at the row's Z and id. */
    bool (*fetch)(struct source *source, struct row *row);
    /* The whole point with this id, expired or not. row->id is `id` itself. */
    bool (*find_by_id)(struct source *source, struct slice id, struct row *row);
    /* The whole point with the least id above `after_id`. Rising calls are the fastest. */
    bool (*next_by_id)(struct source *source, struct slice after_id, struct row *row);
    /* The node of the cell at `level` that holds `z`. It must be one that exists (tiers.h). */
    bool (*tier_node)(struct source *source, unsigned level, uint64_t z, struct tier_node *node);
    /* The count tree may lag behind the rows. This says how many more points there are from Z `low`
     * to `high` than it knows. NULL if it is up to date. */
    int64_t (*count_change)(struct source *source, uint64_t low, uint64_t high);
    /* The same changes as lists, and the rows as the tree knows them. Moving that cursor moves
     * `points` too. */
    const struct change_run *change_runs;
    size_t change_run_count;
    struct cursor *tree_points;
    /* The points in that range that the tree knows, counted one by one. */
    uint32_t (*count_tree_rows)(struct source *source, uint64_t low, uint64_t high);
    /* Calls `visit` with the Z and id of each stored point that has expired, while it says true.
     * Returns whether it came to the end. */
    bool (*each_expired)(struct source *source, int64_t now_ms,
                         bool (*visit)(void *context, const struct row *row), void *context);

    /* The least term at or above `from`, and roughly the number of its postings. NULL if the source
     * has no postings; every filter is then checked row by row. */
    bool (*find_term)(struct source *source, struct slice from, struct slice *term,
                      uint64_t *posting_count);
    /* A cursor over a term's postings, which lasts as long as the source. */
    struct cursor *(*open_postings)(struct source *source, struct slice term);
};
