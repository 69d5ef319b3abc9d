/* How many points a cell holds, from the tier counts: for counting whole cells, and for deciding
 * whether to read a rectangle or to split it. */
#pragma once

#include "index/geo/zorder.h"
#include "index/plan/scan.h"

/* A place in the tree of counts. It only goes down, so each part of a cell takes a copy. */
struct census {
    struct tier_node node;
    unsigned depth; /* the nodes passed; `node` is the last of them */
};

enum approach {
    APPROACH_NONE,  /* the cell is empty */
    APPROACH_READ,  /* it holds few rows */
    APPROACH_SPLIT, /* it holds many, and the counts know its parts */
    APPROACH_PROBE, /* nothing is known: read a little, and split if it proves crowded */
};

struct headcount {
    enum approach approach;
    bool is_exact; /* else `count` is that of some larger cell */
    uint32_t count;
};

/* Counts the smallest cell that holds `rect`, which must lie within every rectangle that this
 * census has counted before. Postings have no counts. */
struct headcount census_count(struct census *census, struct scan *scan, struct zrect rect);

/* Goes down to the node that both halves of `rect` need, so that it is fetched once. */
void census_prepare_split(struct census *census, struct scan *scan, struct zrect rect);
