/* A random query on a model, in two forms: for the planner, and for brute force. */
#pragma once

#include "index/plan/query.h"
#include "tests/unit/support/model.h"
#include "tests/unit/support/oracle.h"
#include "tests/unit/support/wkt.h"

struct query_case {
    struct query query;
    struct filter filter;
    struct id_set excluded_ids;
    struct geometry polygon;
    struct buffer description;

    struct point centre;
    double min_radius_m;
    double radius_m;
    struct box bbox;
    struct plane_ring outer;
    struct plane_ring hole;
    const struct model_point *excluded;
    const char *spellings; /* of `q`, as in "miller s|millers" or "sant*"; NULL for none */
    unsigned kinds;        /* bit i: KINDS[i] passes; 0 for no test */
    bool negates_kinds;
    int tag;                         /* negative for none */
    const char *population_operator; /* NULL for none */
    int population;
};

/* Without `has_extras` it is a plain nearest or radius search. */
void query_case_generate(struct query_case *query_case, struct model *model, bool has_extras);
void query_case_free(struct query_case *query_case);

/* Sets *distance_m if the query has a centre. */
bool query_case_matches(const struct query_case *query_case, const struct model *model,
                        const struct model_point *item, double *distance_m);
