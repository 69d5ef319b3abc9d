#include "index/tile/bitmap.h"

#include <limits.h>
#include <stdlib.h>

#include "base/memory.h"

#define NO_CELLS ((struct cell_rect){INT_MAX, -1, INT_MAX, -1})

void bitmap_init(struct bitmap *bitmap, int side) {
    int row_words = side / BITMAP_WORD_BITS + 1;
    *bitmap = (struct bitmap){memory_new((size_t)side * (size_t)row_words, sizeof(uint64_t)), side,
                              row_words, NO_CELLS};
}

void bitmap_free(struct bitmap *bitmap) {
    free(bitmap->words);
    bitmap->words = NULL;
}

static int word_of(int column) {
    return (int)((unsigned)column / BITMAP_WORD_BITS);
}

static uint64_t bit_of(int column) {
    return UINT64_C(1) << (unsigned)column % BITMAP_WORD_BITS;
}

uint64_t bitmap_used_words(const struct bitmap *bitmap) {
    struct cell_rect used = bitmap->used;
    if (bitmap_is_unused(bitmap)) {
        return 0;
    }
    int words = word_of(used.last_column) - word_of(used.first_column) + 1;
    return (uint64_t)words * (uint64_t)(used.last_row - used.first_row + 1);
}

static void use(struct bitmap *bitmap, struct cell_rect rect) {
    struct cell_rect *used = &bitmap->used;
    used->first_column =
        rect.first_column < used->first_column ? rect.first_column : used->first_column;
    used->last_column = rect.last_column > used->last_column ? rect.last_column : used->last_column;
    used->first_row = rect.first_row < used->first_row ? rect.first_row : used->first_row;
    used->last_row = rect.last_row > used->last_row ? rect.last_row : used->last_row;
}

void bitmap_fill(struct bitmap *bitmap, struct cell_rect rect) {
    if (rect.first_column > rect.last_column || rect.first_row > rect.last_row) {
        return;
    }
    use(bitmap, rect);
    int first = word_of(rect.first_column);
    int last = word_of(rect.last_column);
    uint64_t from_first = ~(bit_of(rect.first_column) - 1);
    uint64_t up_to_last = (bit_of(rect.last_column) << 1) - 1;
    for (int row = rect.first_row; row <= rect.last_row; row++) {
        uint64_t *words = bitmap_row(bitmap, row);
        uint64_t mask = from_first;
        for (int at = first; at < last; at++) {
            words[at] |= mask;
            mask = UINT64_MAX;
        }
        words[last] |= mask & up_to_last;
    }
}

void bitmap_toggle(struct bitmap *bitmap, int column, int row) {
    use(bitmap, (struct cell_rect){column, column, row, row});
    bitmap_row(bitmap, row)[word_of(column)] ^= bit_of(column);
}

void bitmap_fill_by_parity(struct bitmap *bitmap) {
    struct cell_rect *used = &bitmap->used;
    int first = word_of(used->first_column);
    int last = word_of(used->last_column);
    for (int row = used->first_row; row <= used->last_row && row + 1 < bitmap->side; row++) {
        const uint64_t *above = bitmap_row(bitmap, row);
        uint64_t *below = bitmap_row(bitmap, row + 1);
        uint64_t any = 0;
        for (int at = first; at <= last; at++) {
            below[at] ^= above[at];
            any |= above[at];
        }
        used->last_row += row == used->last_row && any != 0;
    }
}

void bitmap_clear(struct bitmap *bitmap) {
    bitmap_take_difference(bitmap, bitmap);
}

void bitmap_take_union(struct bitmap *bitmap, struct bitmap *other) {
    if (bitmap_is_unused(bitmap)) {
        struct bitmap unused = *bitmap;
        *bitmap = *other;
        *other = unused;
        return;
    }
    struct cell_rect used = other->used;
    for (int row = used.first_row; row <= used.last_row; row++) {
        uint64_t *to = bitmap_row(bitmap, row);
        uint64_t *from = bitmap_row(other, row);
        for (int at = word_of(used.first_column); at <= word_of(used.last_column); at++) {
            to[at] |= from[at];
            from[at] = 0;
        }
    }
    use(bitmap, used);
    other->used = NO_CELLS;
}

void bitmap_take_difference(struct bitmap *bitmap, struct bitmap *other) {
    struct cell_rect used = other->used;
    for (int row = used.first_row; row <= used.last_row; row++) {
        uint64_t *to = bitmap_row(bitmap, row);
        uint64_t *from = bitmap_row(other, row);
        for (int at = word_of(used.first_column); at <= word_of(used.last_column); at++) {
            to[at] &= ~from[at];
            from[at] = 0;
        }
    }
    other->used = NO_CELLS;
}
