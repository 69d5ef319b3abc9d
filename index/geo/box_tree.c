#include "index/geo/box_tree.h"

#include <assert.h>

#include "base/memory.h"

enum { FANOUT = BOX_TREE_FANOUT };

struct box_tree box_tree_of(struct box *boxes, size_t count) {
    assert(count > 0);
    struct box_tree tree = {.levels[0] = boxes, .level_sizes[0] = count};
    while (count > 1) {
        struct box *parents = memory_new(count / FANOUT + 1, sizeof *parents);
        for (size_t at = 0; at < count; at++) {
            struct box *parent = &parents[at / FANOUT];
            *parent = at % FANOUT == 0 ? boxes[at] : box_union(*parent, boxes[at]);
        }
        boxes = parents;
        count = (count + FANOUT - 1) / FANOUT;
        tree.top_level++;
        tree.levels[tree.top_level] = boxes;
        tree.level_sizes[tree.top_level] = count;
    }
    return tree;
}

void box_tree_free(struct box_tree *tree) {
    for (size_t level = 0; level < BOX_TREE_MAX_LEVELS; level++) {
        free(tree->levels[level]);
    }
}

static bool search_area(const struct box_tree *tree, struct area_search *search, size_t level,
                        size_t first) {
    search->work++;
    for (size_t at = first; at < first + FANOUT && at < tree->level_sizes[level]; at++) {
        if (!box_intersects(tree->levels[level][at], search->area)) {
            continue;
        }
        bool has_ended = level == 0 ? search->visit(search, at)
                                    : search_area(tree, search, level - 1, at * FANOUT);
        if (has_ended) {
            return true;
        }
    }
    return false;
}

bool box_tree_search_area(const struct box_tree *tree, struct area_search *search) {
    return search_area(tree, search, tree->top_level, 0);
}

struct near_walk {
    const struct box_tree *tree;
    struct near_search *search;
    struct bounds reach; /* of the first most_separation; it rules most boxes out cheaply */
};

struct near_box {
    double separation;
    size_t place;
};

static bool has_wanted_edges(const struct near_search *search, size_t level, size_t place) {
    _Static_assert(FANOUT == 1 << 3, "a level is three bits of an edge's number");
    return place << 3 * level < search->end_edge && (place + 1) << 3 * level > search->first_edge;
}

/* Returns how many of the boxes from `first` on are within reach. Those are sorted into `boxes`. */
static size_t sort_boxes(const struct near_walk *walk, size_t level, size_t first,
                         struct near_box boxes[FANOUT]) {
    size_t count = 0;
    for (size_t at = first; at < first + FANOUT && at < walk->tree->level_sizes[level]; at++) {
        struct box box = walk->tree->levels[level][at];
        if (!bounds_intersect(&walk->reach, box) || !has_wanted_edges(walk->search, level, at)) {
            continue;
        }
        struct near_box near = {sphere_min_separation(&walk->search->centre, box), at};
        size_t slot = count++;
        for (; slot > 0 && boxes[slot - 1].separation > near.separation; slot--) {
            boxes[slot] = boxes[slot - 1];
        }
        boxes[slot] = near;
    }
    walk->search->work += 1 + count;
    return count;
}

static bool search_near(const struct near_walk *walk, size_t level, size_t first) {
    struct near_search *search = walk->search;
    struct near_box boxes[FANOUT];
    size_t count = sort_boxes(walk, level, first, boxes);
    for (size_t at = 0; at < count && boxes[at].separation <= search->most_separation; at++) {
        bool has_ended = level == 0 ? search->visit(search, boxes[at].place)
                                    : search_near(walk, level - 1, boxes[at].place * FANOUT);
        if (has_ended) {
            return true;
        }
    }
    return false;
}

void box_tree_search_near(const struct box_tree *tree, struct near_search *search) {
    struct near_walk walk = {tree, search, BOUNDS_WORLD};
    if (search->most_separation < INFINITY) {
        walk.reach = bounds_of_circle(&search->centre, search->most_separation);
    }
    search_near(&walk, tree->top_level, 0);
}
