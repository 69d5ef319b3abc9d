#include "index/plan/merge.h"

#include <stdlib.h>

#include "base/memory.h"

void merge_free(struct merge *merge) {
    free(merge->members);
    *merge = (struct merge){0};
}

static int compare_rows(const struct row *a, const struct row *b) {
    return a->z != b->z ? (a->z < b->z ? -1 : 1) : slice_compare(a->id, b->id);
}

static const struct row *row_at(const struct merge *merge, size_t at) {
    return &merge->members[at].cursor->row;
}

static void swap(struct merge *merge, size_t a, size_t b) {
    struct stepper member = merge->members[a];
    merge->members[a] = merge->members[b];
    merge->members[b] = member;
}

static void sift_down(struct merge *merge, size_t at) {
    for (size_t child = 2 * at + 1; child < merge->standing; at = child, child = 2 * at + 1) {
        child += child + 1 < merge->standing &&
                 compare_rows(row_at(merge, child + 1), row_at(merge, child)) < 0;
        if (compare_rows(row_at(merge, at), row_at(merge, child)) <= 0) {
            return;
        }
        swap(merge, at, child);
    }
}

static bool show_least(struct merge *merge) {
    if (merge->standing > 0) {
        merge->cursor.row = *row_at(merge, 0);
    }
    return merge->standing > 0;
}

static bool seek(struct cursor *cursor, uint64_t z, struct slice id) {
    struct merge *merge = (struct merge *)cursor;
    merge->standing = 0;
    for (size_t at = 0; at < merge->count; at++) {
        struct stepper *member = &merge->members[at];
        if (id.size > 0 || !stepper_stands_at(member, z)) {
            stepper_seek(member, z, id);
        }
        if (member->has_row) {
            swap(merge, at, merge->standing++);
        }
    }
    for (size_t at = merge->standing / 2; at-- > 0;) {
        sift_down(merge, at);
    }
    return show_least(merge);
}

static bool next(struct cursor *cursor) {
    struct merge *merge = (struct merge *)cursor;
    while (merge->standing > 0 && compare_rows(row_at(merge, 0), &cursor->row) == 0) {
        stepper_next(&merge->members[0]);
        if (!merge->members[0].has_row) {
            swap(merge, 0, --merge->standing);
        }
        sift_down(merge, 0);
    }
    return show_least(merge);
}

void merge_begin(struct merge *merge) {
    merge->cursor = (struct cursor){.seek = seek, .next = next};
    merge->count = 0;
    merge->standing = 0;
}

void merge_add(struct merge *merge, struct cursor *postings) {
    merge->members =
        memory_grow(merge->members, &merge->capacity, merge->count + 1, sizeof *merge->members);
    merge->members[merge->count++] = (struct stepper){.cursor = postings};
}
