/* A binary heap in an array that the caller owns. No item goes above its parent, so the one that
 * goes above all others is the first.
 *
 * Everything is inlined: given a constant `item_size` and `goes_above`, the compiler makes the same
 * code as a heap written for that one type. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#define HEAP_INLINE __attribute__((always_inline)) static inline

struct heap {
    void *items;
    size_t count;
    size_t item_size;
    bool (*goes_above)(const void *a, const void *b, const void *context);
    const void *context;
};

HEAP_INLINE void *heap_item(struct heap heap, size_t at) {
    return (char *)heap.items + at * heap.item_size;
}

/* Fills the hole at `at` with *item, which sinks as far as it must. The subtrees below the hole
 * must be heaps, and *item must lie outside the first `count` items. */
HEAP_INLINE void heap_sift_down(struct heap heap, size_t at, const void *item) {
    for (size_t child = 2 * at + 1; child < heap.count; at = child, child = 2 * at + 1) {
        child += child + 1 < heap.count &&
                 heap.goes_above(heap_item(heap, child + 1), heap_item(heap, child), heap.context);
        if (!heap.goes_above(heap_item(heap, child), item, heap.context)) {
            break;
        }
        memcpy(heap_item(heap, at), heap_item(heap, child), heap.item_size);
    }
    memcpy(heap_item(heap, at), item, heap.item_size);
}

/* Adds *item to a heap that has room for one more. The caller then counts it. */
HEAP_INLINE void heap_push(struct heap heap, const void *item) {
    size_t at = heap.count;
    while (at > 0 && heap.goes_above(item, heap_item(heap, (at - 1) / 2), heap.context)) {
        memcpy(heap_item(heap, at), heap_item(heap, (at - 1) / 2), heap.item_size);
        at = (at - 1) / 2;
    }
    memcpy(heap_item(heap, at), item, heap.item_size);
}

/* Removes the first item of a heap that is not empty. The caller then counts one less. */
HEAP_INLINE void heap_pop(struct heap heap) {
    heap.count--;
    if (heap.count > 0) {
        heap_sift_down(heap, 0, heap_item(heap, heap.count));
    }
}
