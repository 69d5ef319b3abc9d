/* An index of a shape's runs of edges, by their boxes. It is searched in place, as bytes.
 *
 * Consecutive runs lie close together, so boxes around groups of BOX_TREE_FANOUT of them, and
 * around groups of those boxes, make a packed R-tree without sorting. */
#pragma once

#include "base/buffer.h"
#include "index/geo/bounds.h"

enum { BOX_TREE_FANOUT = 8, BOX_TREE_MAX_LEVELS = 11, BOX_BYTES = 16 };

static inline struct box box_read(const char *bytes) {
    return (struct box){(int32_t)be32_read(bytes), (int32_t)be32_read(bytes + 4),
                        (int32_t)be32_read(bytes + 8), (int32_t)be32_read(bytes + 12)};
}

static inline void box_write(char *bytes, struct box box) {
    be32_write(bytes, (uint32_t)box.west);
    be32_write(bytes + 4, (uint32_t)box.south);
    be32_write(bytes + 8, (uint32_t)box.east);
    be32_write(bytes + 12, (uint32_t)box.north);
}

static inline void box_append(struct buffer *out, struct box box) {
    box_write(buffer_reserve(out, BOX_BYTES), box);
    out->size += BOX_BYTES;
}

/* The levels follow each other, from the leaves up to the first that is a single group. */
struct box_tree {
    const char *boxes;
    uint32_t leaf_count;
};

static inline struct box box_tree_leaf(struct box_tree tree, size_t leaf) {
    return box_read(tree.boxes + leaf * BOX_BYTES);
}

size_t box_tree_bytes(size_t leaf_count);

/* Appends the levels above the leaves, with which `out` ends. */
void box_tree_complete(struct buffer *out, size_t leaf_count);

/* A visit to the leaves, in their order, whose boxes meet `area`. */
struct area_search {
    struct box area;
    bool (*visit)(struct area_search *search, size_t leaf); /* true ends the search */
    uint64_t work;
};

/* Returns whether the visitor ended it. */
bool box_tree_search_area(struct box_tree tree, struct area_search *search);

/* The leaves from `first` to before `end`. */
struct stretch {
    size_t first;
    size_t end;
};

#define STRETCH_ALL ((struct stretch){0, SIZE_MAX})

/* A visit to those leaves of the stretch whose boxes come within `most_separation` of the centre,
 * which the visitor may lower. Close boxes tend to come first. */
struct near_search {
    struct sphere_origin centre;
    double most_separation;
    struct stretch stretch;
    bool (*visit)(struct near_search *search, size_t leaf); /* true ends the search */
    uint64_t work;
    struct bounds reach; /* of the first most_separation; it rules most boxes out cheaply */
};

/* Returns whether the visitor ended it. */
bool box_tree_search_near(struct box_tree tree, struct near_search *search);

/* The boxes of one group that are within a search's reach, closest first. */
struct near_group {
    struct near_box {
        double separation;
        size_t place;
    } boxes[BOX_TREE_FANOUT];
    size_t count;
};

/* Adds it if it is within the search's most_separation. */
void near_group_offer(struct near_group *group, struct near_search *search, struct near_box near);
