#include "index/plan/union_cursor.h"

#include <stdlib.h>

#include "base/heap.h"
#include "base/memory.h"
#include "index/plan/scan.h"

void union_cursor_free(struct union_cursor *merge) {
    free(merge->members);
    *merge = (struct union_cursor){0};
}

static int compare_rows(const struct row *a, const struct row *b) {
    return a->z != b->z ? (a->z < b->z ? -1 : 1) : slice_compare(a->id, b->id);
}

static const struct row *row_at(const struct union_cursor *merge, size_t at) {
    return &merge->members[at].cursor->row;
}

static void swap(struct union_cursor *merge, size_t a, size_t b) {
    struct skip_cursor member = merge->members[a];
    merge->members[a] = merge->members[b];
    merge->members[b] = member;
}

static inline bool comes_first(const void *a, const void *b, const void *context) {
    (void)context;
    return compare_rows(&((const struct skip_cursor *)a)->cursor->row,
                        &((const struct skip_cursor *)b)->cursor->row) < 0;
}

static void sift_down(struct union_cursor *merge, size_t at) {
    struct skip_cursor member = merge->members[at];
    heap_sift_down(
        (struct heap){merge->members, merge->active_count, sizeof member, comes_first, NULL}, at,
        &member);
}

static bool load_least_row(struct union_cursor *merge) {
    if (merge->active_count > 0) {
        merge->cursor.row = *row_at(merge, 0);
    }
    return merge->active_count > 0;
}

static bool seek(struct cursor *cursor, uint64_t z, struct slice id) {
    struct union_cursor *merge = (struct union_cursor *)cursor;
    merge->active_count = 0;
    for (size_t at = 0; at < merge->count; at++) {
        struct skip_cursor *member = &merge->members[at];
        if (id.size > 0 || !skip_cursor_is_at(member, z)) {
            *merge->work += SEEK_WORK;
            skip_cursor_seek(member, z, id);
        }
        if (member->has_row) {
            swap(merge, at, merge->active_count++);
        }
    }
    for (size_t at = merge->active_count / 2; at-- > 0;) {
        sift_down(merge, at);
    }
    return load_least_row(merge);
}

static bool next(struct cursor *cursor) {
    struct union_cursor *merge = (struct union_cursor *)cursor;
    while (merge->active_count > 0 && compare_rows(row_at(merge, 0), &cursor->row) == 0) {
        *merge->work += 1;
        skip_cursor_next(&merge->members[0]);
        if (!merge->members[0].has_row) {
            swap(merge, 0, --merge->active_count);
        }
        sift_down(merge, 0);
    }
    return load_least_row(merge);
}

void union_cursor_begin(struct union_cursor *merge, uint64_t *work) {
    merge->work = work;
    merge->cursor = (struct cursor){.seek = seek, .next = next};
    merge->count = 0;
    merge->active_count = 0;
}

void union_cursor_add(struct union_cursor *merge, struct cursor *postings) {
    merge->members =
        memory_grow(merge->members, &merge->capacity, merge->count + 1, sizeof *merge->members);
    merge->members[merge->count++] = (struct skip_cursor){.cursor = postings};
}
