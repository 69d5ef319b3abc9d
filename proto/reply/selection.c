/* Comparing each key with each name takes seconds for 80,000 keys and 1,000 names. So the names are
 * sorted, and serve as a trie: those that start with the same segments (the parts between dots) are
 * one range, which each further segment of a key narrows by binary search. */
#include "proto/reply/selection.h"

#include <stdlib.h>

#include "base/json_view.h"
#include "base/memory.h"

/* Names that agree in their first `offset` bytes, which are whole segments with their dots. */
struct name_range {
    const struct slice *first;
    const struct slice *end;
    size_t offset;
};

/* The end of a name sorts first and a dot second, so that a segment's names stay together. */
static int rank_at(struct slice name, size_t at) {
    if (at >= name.size) {
        return 0;
    }
    return name.data[at] == '.' ? 1 : 2 + (uint8_t)name.data[at];
}

static int compare_names(const void *left, const void *right) {
    struct slice a = *(const struct slice *)left;
    struct slice b = *(const struct slice *)right;
    size_t at = 0;
    while (at < a.size && rank_at(a, at) == rank_at(b, at)) {
        at++;
    }
    return rank_at(a, at) - rank_at(b, at);
}

void selection_init(struct selection *selection, struct slice names) {
    size_t capacity = 0;
    struct slice quoted;
    for (struct json_items items = json_view_items(names);
         json_view_next_element(&items, &quoted);) {
        selection->names =
            memory_grow(selection->names, &capacity, selection->count + 1, sizeof quoted);
        selection->names[selection->count++] = json_view_inside(quoted);
    }
    if (selection->count > 1) {
        qsort(selection->names, selection->count, sizeof quoted, compare_names);
    }
}

void selection_free(struct selection *selection) {
    free(selection->names);
    buffer_free(&selection->selected);
    *selection = (struct selection){0};
}

/* Compares the name's segment at `offset` with `segment`. */
static int compare_segment(struct slice name, size_t offset, struct slice segment) {
    for (size_t at = 0; at < segment.size; at++) {
        int order = rank_at(name, offset + at) - rank_at(segment, at);
        if (order != 0) {
            return order;
        }
    }
    return rank_at(name, offset + segment.size) > 1;
}

/* The first name whose segment compares as at least `least_order`. */
static const struct slice *lower_bound(struct name_range range, struct slice segment,
                                       int least_order) {
    while (range.first < range.end) {
        const struct slice *middle = range.first + (range.end - range.first) / 2;
        if (compare_segment(*middle, range.offset, segment) < least_order) {
            range.first = middle + 1;
        } else {
            range.end = middle;
        }
    }
    return range.first;
}

/* Returns whether a name covers the whole member. If not, *range keeps those that reach into it. */
static bool narrow(struct name_range *range, struct slice key) {
    for (bool has_more = true; has_more;) {
        size_t size = key.size;
        struct slice segment = slice_cut(&key, '.');
        has_more = segment.size < size;
        range->first = lower_bound(*range, segment, 0);
        range->end = lower_bound(*range, segment, 1);
        if (range->first == range->end) {
            return false;
        }
        if (range->first->size == range->offset + segment.size) {
            return true;
        }
        range->offset += segment.size + 1;
    }
    return false;
}

bool selection_may_keep(const struct selection *selection, struct slice escaped_key) {
    if (selection->count == 0) {
        return false;
    }
    struct name_range names = {selection->names, selection->names + selection->count, 0};
    return narrow(&names, escaped_key) || names.first < names.end;
}

/* Appends an object with the wanted members, and returns whether it has any. */
static bool select_members(struct buffer *out, struct slice object, struct name_range names,
                           unsigned depth) {
    buffer_append_byte(out, '{');
    size_t empty_size = out->size;
    struct slice key;
    struct slice value;
    for (struct json_items items = json_view_items(object);
         json_view_next_member(&items, &key, &value);) {
        struct name_range inner = names;
        if (narrow(&inner, key)) {
            json_view_append_key(out, key);
            buffer_append(out, value);
        } else if (inner.first < inner.end && json_view_is_object(value) &&
                   depth <= JSON_MAX_DEPTH) {
            size_t size_without = out->size;
            json_view_append_key(out, key);
            if (!select_members(out, value, inner, depth + 1)) {
                out->size = size_without;
            }
        }
    }
    bool has_members = out->size > empty_size;
    buffer_append_byte(out, '}');
    return has_members;
}

struct slice selection_apply(struct selection *selection, struct slice properties) {
    if (selection->count == 0) {
        return SLICE("");
    }
    struct name_range names = {selection->names, selection->names + selection->count, 0};
    selection->selected.size = 0;
    bool has_members = select_members(&selection->selected, properties, names, 0);
    return has_members ? buffer_slice(&selection->selected) : SLICE("");
}
