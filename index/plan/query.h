/* A query for the planner, and the parts of its answer. */
#pragma once

#include <stdatomic.h>

#include "index/geo/region.h"
#include "index/plan/field_value.h"
#include "index/plan/id_set.h"
#include "index/source.h"
#include "index/text/filter.h"
#include "index/tile/tile.h"

enum order {
    ORDER_CLOSEST_FIRST, /* both orders by distance break ties by rising id */
    ORDER_FARTHEST_FIRST,
    ORDER_INDEX, /* by Z, then id */
    ORDER_ID,
    ORDER_ALONG, /* by the place along the corridor's line, then by id */
    ORDER_AGAINST,
};

static inline bool order_follows_line(enum order order) {
    return order == ORDER_ALONG || order == ORDER_AGAINST;
}

static inline bool order_is_by_distance(enum order order) {
    return order == ORDER_CLOSEST_FIRST || order == ORDER_FARTHEST_FIRST;
}

enum projection { PROJECTION_Z, PROJECTION_SINUSOIDAL };

/* Cell ids of 52 bits are the largest that every JSON reader holds exactly. */
enum { GRID_MAX_TIER = 26 };
/* The finest whose cells the tier counts know. */
enum { COUNTED_MAX_TIER = TIER_LEVELS * TIER_NODE_BITS / 2 };

/* When to give up. A unit of work is about the cost of reading one row. Zero means no limit. */
struct budget {
    uint64_t work;
    int64_t deadline_us; /* on the steady clock */
    const atomic_bool *is_cancelled;
};

/* Lets a long listing by id be done in pieces. It stops between two points once either limit is
 * reached, and says where, so that the next piece repeats no work. */
struct listing_piece {
    size_t enough_bytes; /* of the hits' properties and shapes */
    uint64_t enough_work;
    struct slice last_id; /* out: every point up to this one has been tested */
    bool has_ended;       /* out: no match comes after it */
};

/* An order by a property, which goes before the query's own. */
struct sort {
    struct slice field; /* JSON escaped; empty for none */
    bool is_descending;
    enum value_type after_type; /* with has_after, that point's value */
    struct slice after_text;
};

/* Sees every match of a query. */
struct match_visitor {
    /* Optional. Called before the first match, and again if the planner starts over. */
    void (*restart)(void *context);
    /* Returns the work that it took. */
    uint64_t (*visit)(void *context, const struct row *row);
    void *context;
};

struct query {
    struct region region;
    struct filter *filter; /* may be empty, never NULL */
    int64_t now_ms;
    const struct id_set *ids;          /* only these points; NULL for all */
    const struct id_set *excluded_ids; /* NULL for none */

    struct sort sort;
    enum order order;
    bool expects_many_more; /* the region holds far more than is wanted: a nearest search */
    bool expects_few;       /* it holds so few that for ORDER_ID all are read and sorted */
    size_t wanted;          /* points or cells; at least 1 */
    bool has_after;         /* go on after this point, or after the cell whose key is after_z */
    uint64_t after_z;       /* for shapes by distance, the bits of the rank, which no Z gives */
    struct slice after_id;
    struct nearby_shapes *nearby; /* only for the shapes that hold the centre; may be NULL */
    struct listing_piece *piece;  /* only for ORDER_ID; may be NULL */

    enum projection projection; /* for cells; a count is the one cell of tier 0 */
    unsigned tier;
    const struct match_visitor *visitor; /* only for planner_visit */
    struct tile tile;                    /* only for planner_tile */

    struct budget budget;
    bool is_traced;
};

enum outcome { OUTCOME_ANSWERED, OUTCOME_OUT_OF_WORK, OUTCOME_TIMED_OUT };

struct hit {
    /* The separation, the metres to a shape, or those along a line; negated in their reverse
     * orders. Else 0. */
    double rank;
    struct row row;
    uint32_t step; /* the step of the trace that found it */
};

struct cell_count {
    uint64_t key; /* see grid.h */
    uint64_t count;
};
