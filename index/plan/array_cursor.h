/* A cursor over postings that have been read into memory. For many short lists that is cheaper than
 * a cursor for each. */
#pragma once

#include "index/source.h"

/* A zeroed struct is empty. */
struct posting_array {
    struct array_posting {
        uint64_t z;
        const char *id;
        uint32_t id_size;
        bool is_candidate;
    } * items;
    size_t count;
    size_t capacity;
};

void posting_array_free(struct posting_array *array);

/* The id is borrowed. */
void posting_array_add(struct posting_array *array, const struct row *row, bool is_candidate);

/* Takes the postings from `first` on out of the array. They may be in any order, though runs in
 * order are the quickest, and may repeat. Release the cursor with free(). */
struct cursor *array_cursor_new(struct posting_array *array, size_t first);
