/* An index of the edges of rings or lines, by their boxes.
 *
 * Consecutive edges lie close together, so boxes around runs of BOX_TREE_FANOUT of them, and around
 * runs of those boxes, make a packed R-tree without sorting. */
#pragma once

#include "index/geo/bounds.h"

enum { BOX_TREE_FANOUT = 8, BOX_TREE_MAX_LEVELS = 12 };

/* Level 0 has a box for each edge. A zeroed struct can be freed. */
struct box_tree {
    struct box *levels[BOX_TREE_MAX_LEVELS];
    size_t level_sizes[BOX_TREE_MAX_LEVELS];
    size_t top_level;
};

/* Takes over `boxes`, of which there is at least one. */
struct box_tree box_tree_of(struct box *boxes, size_t count);
void box_tree_free(struct box_tree *tree);

static inline struct box box_tree_box(const struct box_tree *tree) {
    return tree->levels[tree->top_level][0];
}

/* A visit to the edges, in their order, whose boxes meet `area`. */
struct area_search {
    struct box area;
    bool (*visit)(struct area_search *search, size_t edge); /* true ends the search */
    uint64_t work;
};

/* Returns whether the visitor ended it. */
bool box_tree_search_area(const struct box_tree *tree, struct area_search *search);

/* A visit to those of the edges from `first_edge` to before `end_edge` whose boxes come within
 * `most_separation` of the centre, which the visitor may lower. Close boxes tend to come first. */
struct near_search {
    struct sphere_origin centre;
    double most_separation;
    size_t first_edge;
    size_t end_edge;
    bool (*visit)(struct near_search *search, size_t edge); /* true ends the search */
    uint64_t work;
};

void box_tree_search_near(const struct box_tree *tree, struct near_search *search);
