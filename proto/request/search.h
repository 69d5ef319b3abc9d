/* The parameters of a request, from the URL and the body, checked and typed. */
#pragma once

#include "index/plan/query.h"
#include "proto/reply/format.h"
#include "proto/request/geometry.h"
#include "proto/request/page_token.h"
#include "proto/warnings.h"

enum search_kind {
    SEARCH_NEAREST,
    SEARCH_RADIUS,
    SEARCH_WITHIN,
    SEARCH_POINTS,
    SEARCH_COUNT,
    SEARCH_GRID,
    SEARCH_ONE_POINT,
    SEARCH_COLLECTIONS,
    SEARCH_DELETE,
    SEARCH_PATCH_POINT,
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
    PARAMETER_COUNT,
};

enum {
    LIMIT_MAX = 100000,
    OFFSET_MAX = 1000000,
    FIELDS_MAX = 1024,
    SEARCH_BODY_MAX_BYTES = 32 * 1024 * 1024,
};

struct search_values {
    enum search_kind kind;
    unsigned given;             /* bit i: parameter i */
    struct slice batch_options; /* as in struct search_input */
    struct point centre;
    double radius_m;
    double min_radius_m;
    struct bounds bbox;
    struct slice geometry_json; /* compact, until it is read as `geometry` */
    enum long_edges long_edges;
    struct geometry geometry;
    struct corridor corridor; /* round its line, for the query */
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
};

/* Leaves the search ready for use. */
void search_free(struct search *search);

bool search_read(struct search *search, const struct search_input *input, struct error *error);

static inline bool search_has(const struct search *search, enum parameter parameter) {
    return search->values.given >> parameter & 1;
}

static inline bool search_is_batch(const struct search *search) {
    return search->values.batch_options.size > 0;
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

/* Whether the reply's format depends on the Accept header. */
static inline bool search_negotiates_format(enum search_kind kind) {
    return kind < SEARCH_COLLECTIONS;
}

/* The query for a page and one more, which tells whether there is a next. With `from`, set
 * values.centre first. A batch's region lacks its circle. The caller adds the time and the budget.
 */
struct query search_query(struct search *search);
