/* How the planner reads one collection, without knowing what stores it. Slices stay valid for as
 * long as the source does. A source that meets damaged data reports the end of its rows and keeps
 * the error for its owner. */
#pragma once

#include <stdint.h>

#include "base/buffer.h"
#include "index/text/bucket.h"
#include "index/tiers.h"
#include "index/work_meter.h"

/* Rows are ordered by Z, then by id. A posting has nothing else until it is fetched. */
struct row {
    uint64_t z;
    struct slice id;
    int64_t expires_at_ms;
    struct slice properties;
    struct slice shape; /* empty for a point. Else Z is that of geo/shape_key.h, and no place */
};

/* A point without properties cannot be told from its posting. */
static inline bool row_is_fetched(const struct row *row) {
    return row->properties.size > 0 || row->shape.size > 0;
}

static inline bool row_has_expired(const struct row *row, int64_t now_ms) {
    return row->expires_at_ms != 0 && row->expires_at_ms <= now_ms;
}

/* As slice_compare. Ids on one coordinate are mostly the same, and short enough to need no call. */
static inline int id_compare(struct slice a, struct slice b) {
    if (a.size == b.size && a.size >= 4 && a.size <= 8) {
        uint64_t left = (uint64_t)be32_read(a.data) << 32 | be32_read(a.data + a.size - 4);
        uint64_t right = (uint64_t)be32_read(b.data) << 32 | be32_read(b.data + b.size - 4);
        return (left > right) - (left < right);
    }
    return slice_compare(a, b);
}

static inline int key_compare(uint64_t z, struct slice id, uint64_t other_z,
                              struct slice other_id) {
    return z != other_z ? (z < other_z ? -1 : 1) : id_compare(id, other_id);
}

/* What the row of a cursor over postings is. Any other cursor is always at a match. */
enum cursor_state {
    CURSOR_AT_MATCH,
    CURSOR_AT_CANDIDATE, /* it must be checked against the filter */
    /* The move has done its share of work. The row is only a Z and id before which nothing was
     * found, and `next` goes on from there, that very place included. */
    CURSOR_PAUSED,
};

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
    enum cursor_state state;
};

/* Which postings of a list a cursor shows, and as what. */
struct list_filter {
    struct bin_range bins; /* only for the list of a bucket */
    bool gives_candidates;
};

#define LIST_FILTER_NONE ((struct list_filter){BIN_RANGE_ALL, false})

struct term_query;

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
    bool holds_shapes;
    unsigned size_classes; /* bit i: there may be shapes of class i */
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

    /* The least term at or above `from`, stored or recent. NULL if the source has no postings;
     * every filter is then checked row by row. */
    bool (*find_term)(struct source *source, struct slice from, struct slice *term);

    /* The next four see only what is stored, some of which recent rows may hide. A visitor returns
     * whether to go on, and must not use the source. */
    void (*each_term)(struct source *source, struct term_range terms,
                      bool (*visit)(void *context, struct slice term, uint32_t posting_count),
                      void *context);
    void (*each_posting)(struct source *source, struct term_range terms,
                         bool (*visit)(void *context, struct slice term, const struct row *row),
                         void *context);
    /* The first bucket that ends above `term`, which may be of a later family. */
    bool (*find_bucket)(struct source *source, struct slice term, struct bucket *bucket);
    /* A cursor over the list of a term or a bucket. It adds what its moves cost to *work. */
    struct cursor *(*open_list)(struct source *source, struct slice name, struct list_filter filter,
                                uint64_t *work);
    /* Ends the cursors of open_list and add_recent. Their rows stay valid. */
    void (*close_lists)(struct source *source);

    /* Both NULL without recent rows. The first counts hidden postings too. The second takes a
     * cursor over the stored points of the query, and gives one over those that it has now. */
    uint64_t (*count_recent)(struct source *source, struct term_range terms);
    struct cursor *(*add_recent)(struct source *source, struct cursor *stored,
                                 const struct term_query *query);
};
