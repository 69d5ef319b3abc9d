#include "index/plan/array_cursor.h"

#include <stdlib.h>

#include "base/memory.h"

struct array_cursor {
    struct cursor cursor; /* first, so that the two pointers convert */
    size_t at;
    size_t count;
    struct array_posting items[];
};

void posting_array_free(struct posting_array *array) {
    free(array->items);
    *array = (struct posting_array){0};
}

void posting_array_add(struct posting_array *array, const struct row *row, bool is_candidate) {
    if (array->count == array->capacity) {
        array->items =
            memory_grow(array->items, &array->capacity, array->count + 1, sizeof *array->items);
    }
    array->items[array->count++] =
        (struct array_posting){row->z, row->id.data, (uint32_t)row->id.size, is_candidate};
}

static inline struct slice id_of(const struct array_posting *posting) {
    return (struct slice){posting->id, posting->id_size};
}

static inline int compare(const struct array_posting *a, const struct array_posting *b) {
    return key_compare(a->z, id_of(a), b->z, id_of(b));
}

static size_t end_of_run(const struct array_posting *items, size_t first, size_t count) {
    size_t end = first + (first < count);
    while (end < count && compare(&items[end - 1], &items[end]) <= 0) {
        end++;
    }
    return end;
}

/* One pass of a natural merge sort. Returns the number of runs that it has made. */
static size_t merge_runs(const struct array_posting *from, struct array_posting *to, size_t count) {
    size_t run_count = 0;
    for (size_t first = 0; first < count; run_count++) {
        size_t middle = end_of_run(from, first, count);
        size_t end = end_of_run(from, middle, count);
        for (size_t left = first, right = middle; first < end; first++) {
            bool takes_left =
                right == end || (left < middle && compare(&from[left], &from[right]) <= 0);
            to[first] = from[takes_left ? left : right];
            left += takes_left;
            right += !takes_left;
        }
    }
    return run_count;
}

static bool show(struct array_cursor *array, size_t at) {
    array->at = at;
    if (at >= array->count) { /* also one step back from 0 */
        return false;
    }
    array->cursor.row.z = array->items[at].z;
    array->cursor.row.id = id_of(&array->items[at]);
    array->cursor.state = array->items[at].is_candidate ? CURSOR_AT_CANDIDATE : CURSOR_AT_MATCH;
    return true;
}

static size_t find(const struct array_cursor *array, uint64_t z, struct slice id) {
    size_t low = 0;
    for (size_t high = array->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (key_compare(array->items[middle].z, id_of(&array->items[middle]), z, id) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static bool seek(struct cursor *cursor, uint64_t z, struct slice id) {
    struct array_cursor *array = (struct array_cursor *)cursor;
    return show(array, find(array, z, id));
}

static bool next(struct cursor *cursor) {
    struct array_cursor *array = (struct array_cursor *)cursor;
    return show(array, array->at + 1);
}

static bool seek_before(struct cursor *cursor, uint64_t z) {
    struct array_cursor *array = (struct array_cursor *)cursor;
    return show(array, find(array, z, (struct slice){0}) - 1);
}

static bool previous(struct cursor *cursor) {
    struct array_cursor *array = (struct array_cursor *)cursor;
    return show(array, array->at - 1);
}

struct cursor *array_cursor_new(struct posting_array *array, size_t first) {
    size_t count = array->count - first;
    struct array_cursor *self = memory_resize(NULL, 1, sizeof *self + count * sizeof *self->items);
    *self = (struct array_cursor){
        .cursor = {.seek = seek, .next = next, .seek_before = seek_before, .previous = previous}};
    array->count = first;
    if (count == 0) {
        return &self->cursor;
    }
    struct array_posting *sorted = array->items + first;
    struct array_posting *spare = self->items;
    for (size_t run_count = count; run_count > 1;) {
        run_count = merge_runs(sorted, spare, count);
        struct array_posting *merged = spare;
        spare = sorted;
        sorted = merged;
    }
    for (size_t at = 0; at < count; at++) {
        if (self->count == 0 || compare(&self->items[self->count - 1], &sorted[at]) != 0) {
            self->items[self->count++] = sorted[at];
        }
    }
    return &self->cursor;
}
