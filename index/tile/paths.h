/* Rings, lines or groups of points in tile units, one after another in one array. */
#pragma once

#include "base/memory.h"
#include "index/tile/tile.h"

struct path {
    uint32_t first; /* of its points. A ring's last one repeats its first */
    uint32_t count;
};

/* A zeroed struct is empty. */
struct paths {
    struct tile_point *points;
    size_t point_count;
    size_t point_capacity;
    struct path *items;
    size_t count;
    size_t capacity;
};

static inline void paths_free(struct paths *paths) {
    free(paths->points);
    free(paths->items);
    *paths = (struct paths){0};
}

static inline void paths_clear(struct paths *paths) {
    paths->point_count = 0;
    paths->count = 0;
}

static inline void paths_begin(struct paths *paths) {
    paths->items =
        memory_grow(paths->items, &paths->capacity, paths->count + 1, sizeof *paths->items);
    paths->items[paths->count++] = (struct path){(uint32_t)paths->point_count, 0};
}

/* Adds to the last path. */
static inline void paths_add(struct paths *paths, struct tile_point point) {
    if (paths->point_count == paths->point_capacity) {
        paths->points = memory_grow(paths->points, &paths->point_capacity, paths->point_count + 1,
                                    sizeof point);
    }
    paths->points[paths->point_count++] = point;
    paths->items[paths->count - 1].count++;
}

/* Twice the area of the triangle: positive if it turns clockwise on the screen. */
static inline int64_t tile_points_cross(struct tile_point a, struct tile_point b,
                                        struct tile_point c) {
    return (int64_t)(b.x - a.x) * (c.y - a.y) - (int64_t)(b.y - a.y) * (c.x - a.x);
}
