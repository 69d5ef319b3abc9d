/* A square of cells that are set or clear. It knows where it has been drawn on, so that a small
 * shape costs little however large the square is. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { BITMAP_WORD_BITS = 64 };

/* Both ends included. Rows count from the north. */
struct cell_rect {
    int first_column;
    int last_column;
    int first_row;
    int last_row;
};

struct bitmap {
    uint64_t *words; /* bit i of a row's word j is column 64 j + i */
    int side;
    int row_words;         /* with room for a column beyond the last, which stays clear */
    struct cell_rect used; /* all other cells are clear */
};

void bitmap_init(struct bitmap *bitmap, int side);
void bitmap_free(struct bitmap *bitmap);

static inline bool bitmap_is_unused(const struct bitmap *bitmap) {
    return bitmap->used.last_row < 0;
}

static inline uint64_t *bitmap_row(const struct bitmap *bitmap, int row) {
    return bitmap->words + (ptrdiff_t)row * bitmap->row_words;
}

/* The number of words that are in use, which is about what each operation on all of it costs. */
uint64_t bitmap_used_words(const struct bitmap *bitmap);

/* Cells must lie within the square. A rectangle may be empty. */
void bitmap_fill(struct bitmap *bitmap, struct cell_rect rect);
void bitmap_toggle(struct bitmap *bitmap, int column, int row);

/* Afterwards a cell is set if it and those north of it had an odd number set. */
void bitmap_fill_by_parity(struct bitmap *bitmap);

void bitmap_clear(struct bitmap *bitmap);

/* Both leave `other` clear. */
void bitmap_take_union(struct bitmap *bitmap, struct bitmap *other);
void bitmap_take_difference(struct bitmap *bitmap, struct bitmap *other);
