/* How many points a cell holds, from the tier counts: for counting whole cells, and for deciding
 * whether to read a rectangle or to split it. */
#pragma once

#include "index/geo/zorder.h"
#include "index/plan/scan.h"

/* A position in the tree of counts. It only goes down, so each part of a cell takes a copy. */
struct count_cursor {
    struct tier_node node;
    unsigned depth; /* the nodes passed; `node` is the last of them */
};

enum cell_access {
    CELL_EMPTY,
    CELL_READ,  /* it holds few rows */
    CELL_SPLIT, /* it holds many, and the counts know its parts */
    CELL_PROBE, /* nothing is known: read a little, and split if it proves crowded */
};

struct estimate {
    enum cell_access access;
    bool is_exact;      /* else `count` is that of some larger cell */
    bool lacks_changes; /* see count_cursor_correct */
    uint32_t count;
};

/* Counts the smallest cell that holds `rect`, which must lie within every rectangle that this
 * cursor has counted before. Postings have no counts. */
struct estimate count_cursor_estimate(struct count_cursor *counts, struct scan *scan,
                                      struct zrect rect);

/* A cell that the tree says to split is split, whatever has changed in it, so its count is left as
 * the tree has it. This brings it up to date. */
struct estimate count_cursor_correct(struct estimate estimate, struct scan *scan,
                                     struct zrect cell);

/* Goes down to the node that both halves of `rect` need, so that it is fetched once. */
void count_cursor_prepare_split(struct count_cursor *counts, struct scan *scan, struct zrect rect);
