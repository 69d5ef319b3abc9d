/* The parameters of a request, from the URL and the body, checked and typed. */
#pragma once

#include "index/plan/query.h"
#include "index/record.h"
#include "proto/reply/format.h"
#include "proto/reply/row_layout.h"
#include "proto/request/geometry.h"
#include "proto/request/page_token.h"
#include "proto/warnings.h"

/* A cursor depends on its number, so those of released routes must stay. */
enum search_kind {
    SEARCH_NEAREST,
    SEARCH_RADIUS,
    SEARCH_WITHIN,
    SEARCH_POINTS,
    SEARCH_COUNT,
    SEARCH_GRID,
    SEARCH_ONE_POINT,
    SEARCH_COLLECTIONS,
    SEARCH_CONTAINING,
    SEARCH_INTERSECTS,
    SEARCH_DELETE,
    SEARCH_PATCH_POINT,
    SEARCH_TILE, /* and its TileJSON */
    SEARCH_OGC_ITEMS,
    SEARCH_OGC_DOCUMENT,
    SEARCH_NOTHING, /* any other route that answers JSON: it takes only `pretty` */
};

enum parameter {
    PARAMETER_LAT,
    PARAMETER_LON,
    PARAMETER_FROM,
    PARAMETER_RADIUS,
    PARAMETER_MIN_RADIUS,
    PARAMETER_BBOX,
    PARAMETER_GEOMETRY,
    PARAMETER_SHAPE,
    PARAMETER_LONG_EDGES,
    PARAMETER_Q,
    PARAMETER_WHERE,
    PARAMETER_EXCLUDE_IDS,
    PARAMETER_IDS, /* the last of those that select points */
    PARAMETER_Q_FIELDS,
    PARAMETER_LIMIT,
    PARAMETER_OFFSET,
    PARAMETER_CURSOR,
    PARAMETER_ORDER,
    PARAMETER_SORT,
    PARAMETER_BY,
    PARAMETER_TIER,
    PARAMETER_PROJECTION,
    PARAMETER_FIELDS,
    PARAMETER_FORMAT,
    PARAMETER_EXPLAIN,
    PARAMETER_PRETTY,
    PARAMETER_DRY_RUN,
    PARAMETER_UPSERT,
    PARAMETER_DATETIME,
    PARAMETER_COUNT,
};

_Static_assert(PARAMETER_COUNT <= 32, "each has a bit of `given`");

enum {
    LIMIT_MAX = 100000,
    OGC_LIMIT_MAX = 10000,
    OFFSET_MAX = 1000000,
    FIELDS_MAX = 1024,
    SEARCH_BODY_MAX_BYTES = 32 * 1024 * 1024,
};

struct search_values {
    enum search_kind kind;
    enum collection_kind collection_kind; /* from the input, and then from search_bind */
    unsigned given;                       /* bit i: parameter i */
    struct slice batch_options;           /* as in struct search_input */
    struct point centre;
    double radius_m;
    double min_radius_m;
    struct bounds bbox;
    struct slice geometry_text; /* compact JSON or WKT, until it is read as `geometry` */
    bool is_wkt;
    enum long_edges long_edges;
    struct geometry geometry;
    struct corridor corridor; /* round it, for the query */
    size_t word_field_count;
    size_t field_count;
    uint64_t limit;
    uint64_t offset;
    bool is_descending;
    bool sort_is_descending;
    bool is_in_array; /* the value that is being read */
    uint64_t tier;
    enum projection projection;
    enum format format;
    bool explains;
    bool is_pretty;
    bool is_dry_run;
    bool upserts;
    uint64_t fingerprint; /* of all that a cursor depends on */
};

/* A zeroed struct is ready, and one is reused from request to request. */
struct search {
    struct search_values values;
    struct filter filter;
    struct buffer from;
    struct buffer shape_name; /* COLLECTION/ID */
    struct id_set ids;
    struct buffer id_like_list; /* the first of those with a comma */
    struct id_set excluded_ids; /* `from` too */
    struct buffer value_field;  /* of `sort` or `by`, JSON escaped */
    struct buffer fields;       /* a compact JSON array of names; empty for all */
    struct buffer cursor;
    struct page_token page_token; /* the decoded cursor */
    struct warnings warnings;     /* see search_warnings */
    struct warnings warnings_if_no_match;
    struct buffer bbox_text; /* the sides, which may come one by one */
    struct buffer compact_geometry;
    struct buffer scratch;
    struct buffer compact_body;
};

struct search_input {
    enum search_kind kind;
    struct slice collection;
    struct slice query_string;
    struct slice body;   /* a JSON object of parameters, a GeoJSON area, a form, or empty */
    struct slice accept; /* the Accept header */
    /* Empty unless this is the query of a batch, whose centres come from a file. Then it names the
     * options for that file, each after a comma and a space. It must outlast the search. */
    struct slice batch_options;
    enum collection_kind collection_kind; /* that the route is for; KIND_UNSET for either */
};

/* Leaves the search ready for use. */
void search_free(struct search *search);

bool search_read(struct search *search, const struct search_input *input, struct error *error);

/* Whether a body that is a GeoJSON area has this member for its own sake, not as a parameter. */
bool search_is_geojson_member(struct slice name);

/* Completes a search that has been read, once it is known what the collection holds. With `shape`,
 * it borrows that shape's bytes, so call it again in each snapshot. */
bool search_bind(struct search *search, enum collection_kind kind, struct slice stored_shape,
                 struct error *error);

static inline bool search_has(const struct search *search, enum parameter parameter) {
    return search->values.given >> parameter & 1;
}

static inline bool search_is_batch(const struct search *search) {
    return search->values.batch_options.size > 0;
}

static inline bool search_has_centre(const struct search *search) {
    return search_has(search, PARAMETER_LAT) || search_has(search, PARAMETER_FROM) ||
           search_is_batch(search);
}

/* The next three are for a search that is bound. */
static inline bool search_is_of_shapes(const struct search *search) {
    return search->values.collection_kind == KIND_SHAPES;
}

/* Whether its hits are points in the order of their places along a line. */
static inline bool search_follows_line(const struct search *search) {
    enum search_kind kind = search->values.kind;
    return shape_is_only(&search->values.geometry.shape, SHAPE_HAS_LINES) &&
           !search_has_centre(search) && !search_is_of_shapes(search) &&
           (kind == SEARCH_RADIUS || kind == SEARCH_WITHIN || kind == SEARCH_INTERSECTS);
}

/* Whether its hits are in the order of their distances from the centre. */
static inline bool search_is_by_distance(const struct search *search) {
    return search_has_centre(search) && search->values.kind != SEARCH_CONTAINING;
}

/* Those of the given parameters that select points, as bits. */
static inline unsigned search_conditions(const struct search *search) {
    return search->values.given & ((2U << PARAMETER_IDS) - 1) & ~(1U << PARAMETER_LONG_EDGES);
}

/* Whether GET /points asks for a page rather than a stream. */
static inline bool search_is_paged(const struct search *search) {
    return search_has(search, PARAMETER_LIMIT) || search_has(search, PARAMETER_CURSOR) ||
           search_has(search, PARAMETER_OFFSET) || search_has(search, PARAMETER_SORT);
}

/* What to warn of, once it is known whether the query found anything. */
static inline const struct warnings *search_warnings(struct search *search, bool has_matches) {
    if (!has_matches && warnings_exist(&search->warnings_if_no_match)) {
        warnings_move(&search->warnings, &search->warnings_if_no_match);
    }
    return &search->warnings;
}

static inline bool search_takes_body(enum search_kind kind) {
    return kind == SEARCH_NEAREST || kind == SEARCH_RADIUS || kind == SEARCH_WITHIN ||
           kind == SEARCH_COUNT || kind == SEARCH_GRID || kind == SEARCH_CONTAINING ||
           kind == SEARCH_INTERSECTS;
}

/* Whether the reply's format depends on the Accept header. */
static inline bool search_negotiates_format(enum search_kind kind) {
    return search_takes_body(kind) || kind == SEARCH_POINTS || kind == SEARCH_ONE_POINT;
}

/* What the reply says of each hit, once the search is bound. */
struct row_layout search_layout(const struct search *search);

/* The query for a page and one more, which tells whether there is a next. Bind the search first,
 * and with `from`, set values.centre. A batch's region lacks its circle. The caller adds the time
 * and the budget.
 */
struct query search_query(struct search *search);
