/* A random query on a world, in two forms: for the planner, and for brute force. */
#pragma once

#include "index/plan/query.h"
#include "tests/unit/support/oracle.h"
#include "tests/unit/support/world.h"

struct question {
    struct query query;
    struct filter filter;
    struct polygon *polygon;
    struct buffer description;

    struct point centre;
    double min_radius_m;
    double radius_m;
    struct box bbox;
    struct outline outer;
    struct outline hole;
    const struct inhabitant *excluded;
    char word[32]; /* empty for none */
    bool is_prefix;
    unsigned kinds; /* bit i: KINDS[i] passes; 0 for no test */
    bool negates_kinds;
    int tag;                         /* negative for none */
    const char *population_operator; /* NULL for none */
    int population;
};

/* Without `has_extras` it is a plain nearest or radius search. */
void question_invent(struct question *question, struct world *world, bool has_extras);
void question_free(struct question *question);

/* Sets *distance_m if the question has a centre. */
bool question_matches(const struct question *question, const struct world *world,
                      const struct inhabitant *inhabitant, double *distance_m);
