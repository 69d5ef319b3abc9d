#include "index/geo/box_tree.h"

enum { FANOUT = BOX_TREE_FANOUT };

static size_t parent_count(size_t count) {
    return (count + FANOUT - 1) / FANOUT;
}

size_t box_tree_bytes(size_t leaf_count) {
    size_t total = leaf_count;
    for (size_t count = leaf_count; count > FANOUT; total += count) {
        count = parent_count(count);
    }
    return total * BOX_BYTES;
}

void box_tree_complete(struct buffer *out, size_t leaf_count) {
    for (size_t count = leaf_count; count > FANOUT; count = parent_count(count)) {
        size_t start = out->size - count * BOX_BYTES;
        struct box parent = {0};
        for (size_t at = 0; at < count; at++) {
            struct box box = box_read(out->data + start + at * BOX_BYTES);
            parent = at % FANOUT == 0 ? box : box_union(parent, box);
            if ((at + 1) % FANOUT == 0 || at + 1 == count) {
                box_append(out, parent);
            }
        }
    }
}

/* Returns the number of the top level. */
static size_t find_levels(struct box_tree tree, struct box_tree levels[BOX_TREE_MAX_LEVELS]) {
    size_t top = 0;
    for (levels[0] = tree; levels[top].leaf_count > FANOUT; top++) {
        size_t count = levels[top].leaf_count;
        levels[top + 1] =
            (struct box_tree){levels[top].boxes + count * BOX_BYTES, (uint32_t)parent_count(count)};
    }
    return top;
}

/* Without branches, which the boxes along a coast would often mispredict. */
static inline unsigned find_meeting_boxes(struct box_tree level, size_t first, struct box area) {
    size_t count = level.leaf_count - first < FANOUT ? level.leaf_count - first : FANOUT;
    unsigned found = 0;
    for (size_t at = 0; at < count; at++) {
        struct box box = box_tree_leaf(level, first + at);
        found |= (unsigned)((box.west <= area.east) & (area.west <= box.east) &
                            (box.south <= area.north) & (area.south <= box.north))
                 << at;
    }
    return found;
}

static bool search_area(const struct box_tree *levels, struct area_search *search, size_t level,
                        size_t first) {
    search->work++;
    for (unsigned found = find_meeting_boxes(levels[level], first, search->area); found != 0;
         found &= found - 1) {
        size_t at = first + (size_t)__builtin_ctz(found);
        bool has_ended = level == 0 ? search->visit(search, at)
                                    : search_area(levels, search, level - 1, at * FANOUT);
        if (has_ended) {
            return true;
        }
    }
    return false;
}

bool box_tree_search_area(struct box_tree tree, struct area_search *search) {
    struct box_tree levels[BOX_TREE_MAX_LEVELS];
    size_t top = find_levels(tree, levels);
    return search_area(levels, search, top, 0);
}

void near_group_offer(struct near_group *group, struct near_search *search, struct near_box near) {
    search->work++;
    if (near.separation > search->most_separation) {
        return;
    }
    size_t slot = group->count++;
    for (; slot > 0 && group->boxes[slot - 1].separation > near.separation; slot--) {
        group->boxes[slot] = group->boxes[slot - 1];
    }
    group->boxes[slot] = near;
}

static bool meets_stretch(struct stretch stretch, size_t level, size_t place) {
    _Static_assert(FANOUT == 1 << 3, "a level is three bits of a leaf's number");
    return place << 3 * level < stretch.end && (place + 1) << 3 * level > stretch.first;
}

/* The rough bound stops growing toward a quarter turn. */
static double least_separation(const struct sphere_origin *centre, struct box box) {
    double rough = sphere_rough_min_separation(centre, box);
    return rough < 0.25 ? rough : sphere_min_separation(centre, box);
}

static bool search_near(const struct box_tree *levels, struct near_search *search, size_t level,
                        size_t first) {
    struct near_group group;
    group.count = 0;
    search->work++;
    for (size_t at = first; at < first + FANOUT && at < levels[level].leaf_count; at++) {
        struct box box = box_tree_leaf(levels[level], at);
        if (meets_stretch(search->stretch, level, at) && bounds_intersect(&search->reach, box)) {
            near_group_offer(&group, search,
                             (struct near_box){least_separation(&search->centre, box), at});
        }
    }
    for (size_t at = 0; at < group.count && group.boxes[at].separation <= search->most_separation;
         at++) {
        size_t place = group.boxes[at].place;
        bool has_ended = level == 0 ? search->visit(search, place)
                                    : search_near(levels, search, level - 1, place * FANOUT);
        if (has_ended) {
            return true;
        }
    }
    return false;
}

bool box_tree_search_near(struct box_tree tree, struct near_search *search) {
    struct box_tree levels[BOX_TREE_MAX_LEVELS];
    size_t top = find_levels(tree, levels);
    search->reach = search->most_separation < INFINITY
                        ? bounds_of_circle(&search->centre, search->most_separation)
                        : BOUNDS_WORLD;
    return search_near(levels, search, top, 0);
}
