#include "index/plan/union_cursor.h"

#include "base/heap.h"
#include "base/memory.h"
#include "index/plan/skip_cursor.h"

enum { MOVE_WORK = 1 };

struct union_cursor {
    struct cursor cursor; /* first, so that the two pointers convert */
    uint64_t *work;
    size_t count;
    size_t active_count;
    /* A heap of the active ones, which are on a row, then the exhausted ones. */
    struct skip_cursor members[];
};

static inline const struct row *least_row(const struct union_cursor *merge) {
    return &merge->members[0].cursor->row;
}

static void swap(struct union_cursor *merge, size_t a, size_t b) {
    struct skip_cursor member = merge->members[a];
    merge->members[a] = merge->members[b];
    merge->members[b] = member;
}

/* A member that has paused at a point may have it too, so it goes on before the point is shown. */
static inline bool comes_first(const void *left, const void *right, const void *context) {
    (void)context;
    const struct cursor *a = ((const struct skip_cursor *)left)->cursor;
    const struct cursor *b = ((const struct skip_cursor *)right)->cursor;
    int order = key_compare(a->row.z, a->row.id, b->row.z, b->row.id);
    return order != 0 ? order < 0 : a->state == CURSOR_PAUSED && b->state != CURSOR_PAUSED;
}

static void sift_down(struct union_cursor *merge, size_t at) {
    struct skip_cursor member = merge->members[at];
    heap_sift_down(
        (struct heap){merge->members, merge->active_count, sizeof member, comes_first, NULL}, at,
        &member);
}

/* After the first member has moved. */
static void reorder(struct union_cursor *merge) {
    *merge->work += MOVE_WORK;
    if (!merge->members[0].has_row) {
        swap(merge, 0, --merge->active_count);
    }
    sift_down(merge, 0);
}

static bool show_least(struct union_cursor *merge) {
    if (merge->active_count > 0) {
        merge->cursor.row.z = least_row(merge)->z;
        merge->cursor.row.id = least_row(merge)->id;
        merge->cursor.state = merge->members[0].cursor->state;
    }
    return merge->active_count > 0;
}

static void seek_all(struct union_cursor *merge, uint64_t z, struct slice id) {
    merge->active_count = 0;
    for (size_t at = 0; at < merge->count; at++) {
        struct skip_cursor *member = &merge->members[at];
        if (id.size > 0 || !skip_cursor_is_at(member, z)) {
            skip_cursor_seek(member, z, id);
        }
        if (member->has_row) {
            swap(merge, at, merge->active_count++);
        }
    }
    for (size_t at = merge->active_count / 2; at-- > 0;) {
        sift_down(merge, at);
    }
    *merge->work += MOVE_WORK * merge->count;
}

/* A seek forward moves only the members that are behind. */
static bool seek(struct cursor *cursor, uint64_t z, struct slice id) {
    struct union_cursor *merge = (struct union_cursor *)cursor;
    if (merge->active_count == 0 || key_compare(z, id, cursor->row.z, cursor->row.id) <= 0) {
        seek_all(merge, z, id);
    }
    while (merge->active_count > 0 &&
           key_compare(least_row(merge)->z, least_row(merge)->id, z, id) < 0) {
        skip_cursor_seek(&merge->members[0], z, id);
        reorder(merge);
    }
    return show_least(merge);
}

static bool next(struct cursor *cursor) {
    struct union_cursor *merge = (struct union_cursor *)cursor;
    const struct row *shown = &cursor->row;
    do {
        skip_cursor_next(&merge->members[0]);
        reorder(merge);
    } while (cursor->state != CURSOR_PAUSED && merge->active_count > 0 &&
             key_compare(least_row(merge)->z, least_row(merge)->id, shown->z, shown->id) == 0);
    return show_least(merge);
}

struct cursor *union_cursor_new(struct cursor *const *members, size_t count, uint64_t *work) {
    struct union_cursor *merge = memory_new(1, sizeof *merge + count * sizeof *merge->members);
    merge->cursor = (struct cursor){.seek = seek, .next = next};
    merge->work = work;
    merge->count = count;
    for (size_t at = 0; at < count; at++) {
        merge->members[at].cursor = members[at];
    }
    return &merge->cursor;
}
