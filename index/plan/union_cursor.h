/* The postings of several terms as one forward cursor, each point once. */
#pragma once

#include "index/plan/skip_cursor.h"

/* A zeroed struct is ready for union_cursor_begin. */
struct union_cursor {
    struct cursor cursor; /* first, so that the two pointers convert */
    /* A heap of the active ones, which are on a row, then the exhausted ones. */
    struct skip_cursor *members;
    size_t count;
    size_t active_count;
    size_t capacity;
    uint64_t *work;
};

void union_cursor_free(struct union_cursor *merge);

/* One move can move every member, so the cursor adds what those cost to *work. */
void union_cursor_begin(struct union_cursor *merge, uint64_t *work);

void union_cursor_add(struct union_cursor *merge, struct cursor *postings);
