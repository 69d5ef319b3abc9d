#include "index/geo/zrect_walk.h"

#include <stdlib.h>

#include "base/heap.h"
#include "base/memory.h"

static bool is_earlier(const void *a, const void *b, const void *context) {
    (void)context;
    return ((const struct zrect_stop *)a)->z < ((const struct zrect_stop *)b)->z;
}

static struct heap heap_of(const struct zrect_walk *walk) {
    return (struct heap){walk->stops, walk->count, sizeof *walk->stops, is_earlier, NULL};
}

void zrect_walk_free(struct zrect_walk *walk) {
    free(walk->stops);
}

void zrect_walk_add(struct zrect_walk *walk, struct zrect rect) {
    walk->stops = memory_grow(walk->stops, &walk->capacity, walk->count + 1, sizeof *walk->stops);
    heap_push(heap_of(walk), &(struct zrect_stop){rect.low, rect});
    walk->count++;
}

bool zrect_walk_advance(struct zrect_walk *walk, uint64_t *z) {
    while (walk->count > 0 && walk->stops[0].z < *z) {
        struct zrect_stop stop = {*z, walk->stops[0].rect};
        if (zrect_contains(stop.rect, *z)) {
            return true; /* the others can catch up later, in one step each */
        }
        if (zrect_advance(stop.rect, &stop.z)) {
            heap_sift_down(heap_of(walk), 0, &stop);
        } else {
            heap_pop(heap_of(walk));
            walk->count--;
        }
    }
    if (walk->count == 0) {
        return false;
    }
    *z = walk->stops[0].z;
    return true;
}
