/* Douglas-Peucker: a stretch of a path becomes one shortcut, unless a vertex lies too far from
 * that; then it is split there.
 *
 * On its own that can make rings cross where they run close together, or turn a thin one inside
 * out. So shortcuts that touch, and those of a ring that has changed its winding, are split further
 * until none is left. That ends, since the traced rings had no such fault. Nor can a shortcut jump
 * over a whole ring: the smallest one and its gap to the next are wider than the tolerance. */
#include "index/tile/simplify.h"

enum { VERTEX_STEPS = 4, SORT_STEPS = 100, PAIR_STEPS = 3 };

/* On a zigzag each split takes off one vertex, so the cost is the square of a stretch's length.
 * Larger cells give a ring fewer vertices, but not a line. */
enum { LINE_SHORTCUT_MOST_EDGES = 512 };

struct shortcut {
    uint32_t from; /* numbers of vertices */
    uint32_t to;
    int32_t west;
    int32_t east;
    bool is_faulty;
};

struct job {
    struct simplifier *room;
    struct canvas *canvas;
    const struct tile_point *points;
    double tolerance_square;
};

void simplifier_free(struct simplifier *simplifier) {
    free(simplifier->shortcuts);
    free(simplifier->next_kept);
    *simplifier = (struct simplifier){0};
}

/* Of the vectors from `origin` to the other two. */
static int64_t dot(struct tile_point origin, struct tile_point a, struct tile_point b) {
    return (int64_t)(a.x - origin.x) * (b.x - origin.x) +
           (int64_t)(a.y - origin.y) * (b.y - origin.y);
}

/* The vertex between the two that lies farthest from their shortcut, and the square of how far. */
static uint32_t find_farthest(struct job *job, uint32_t from, uint32_t to, double *square) {
    struct tile_point a = job->points[from];
    struct tile_point b = job->points[to];
    int64_t length_square = dot(a, b, b);
    int64_t scale = length_square > 0 ? length_square : 1;
    int64_t most = -1; /* times `scale`, which spares a division for each */
    uint32_t farthest = from;
    for (uint32_t at = from + 1; at < to; at++) {
        struct tile_point point = job->points[at];
        int64_t along = dot(a, b, point);
        int64_t across = tile_points_cross(a, b, point);
        int64_t scaled = along <= 0               ? dot(a, point, point) * scale
                         : along >= length_square ? dot(b, point, point) * scale
                                                  : across * across;
        if (scaled > most) {
            most = scaled;
            farthest = at;
        }
    }
    canvas_spend(job->canvas, (uint64_t)VERTEX_STEPS * (to - from));
    *square = (double)most / (double)scale;
    return farthest;
}

/* Splits the shortcut from that vertex, if it is too far off or `must`. Returns whether it did. */
static bool split(struct job *job, uint32_t from, bool must) {
    uint32_t *next_kept = job->room->next_kept;
    if (next_kept[from] == from + 1 || job->canvas->state != CANVAS_READY) {
        return false;
    }
    double square;
    uint32_t farthest = find_farthest(job, from, next_kept[from], &square);
    if (!must && square <= job->tolerance_square) {
        return false;
    }
    next_kept[farthest] = next_kept[from];
    next_kept[from] = farthest;
    return true;
}

static uint32_t last_of(struct path path) {
    return path.first + path.count - 1;
}

static void split_until_close(struct job *job, uint32_t from, uint32_t to) {
    while (from != to) {
        if (!split(job, from, false)) {
            from = job->room->next_kept[from];
        }
    }
}

/* The halves may be farther off than the whole was. */
static void split_anyway(struct job *job, uint32_t from) {
    uint32_t to = job->room->next_kept[from];
    split(job, from, true);
    split_until_close(job, from, to);
}

/* Keeps a vertex after every `most_edges`, and those between that the tolerance asks for. */
static void simplify_path(struct job *job, struct path path, uint32_t most_edges) {
    for (uint32_t from = path.first; from != last_of(path);) {
        uint32_t to = last_of(path) - from > most_edges ? from + most_edges : last_of(path);
        job->room->next_kept[from] = to;
        split(job, from, tile_point_equal(job->points[from], job->points[to]));
        split_until_close(job, from, to);
        from = to;
    }
}

static struct job start_job(struct simplifier *room, struct canvas *canvas,
                            const struct paths *paths, double tolerance, uint32_t most_edges) {
    struct job job = {room, canvas, paths->points, tolerance * tolerance};
    room->next_kept = memory_grow(room->next_kept, &room->next_capacity, paths->point_count,
                                  sizeof *room->next_kept);
    for (size_t at = 0; at < paths->count; at++) {
        simplify_path(&job, paths->items[at], most_edges);
    }
    return job;
}

static void keep_vertices(const struct simplifier *room, struct paths *paths) {
    uint32_t kept = 0;
    for (size_t number = 0; number < paths->count; number++) {
        struct path path = paths->items[number];
        uint32_t first = kept;
        for (uint32_t at = path.first; at != last_of(path); at = room->next_kept[at]) {
            paths->points[kept++] = paths->points[at];
        }
        paths->points[kept++] = paths->points[last_of(path)];
        paths->items[number] = (struct path){first, kept - first};
    }
    paths->point_count = kept;
}

void simplify_lines(struct simplifier *simplifier, struct canvas *canvas, struct paths *lines) {
    start_job(simplifier, canvas, lines, canvas->cell_size / 2.0, LINE_SHORTCUT_MOST_EDGES);
    keep_vertices(simplifier, lines);
}

/* A traced ring starts on its topmost row of cells, so its first edge shows its winding: an outer
 * ring leaves northward. */
static bool has_kept_winding(const struct job *job, struct path ring) {
    const struct tile_point *points = job->points;
    int64_t area = 0;
    for (uint32_t at = ring.first; at != last_of(ring); at = job->room->next_kept[at]) {
        area += tile_points_cross(points[ring.first], points[at], points[job->room->next_kept[at]]);
    }
    return points[ring.first + 1].y < points[ring.first].y ? area > 0 : area < 0;
}

static void list_shortcuts(struct job *job, struct path ring) {
    struct simplifier *room = job->room;
    bool is_faulty = !has_kept_winding(job, ring);
    for (uint32_t at = ring.first; at != last_of(ring); at = room->next_kept[at]) {
        int32_t a = job->points[at].x;
        int32_t b = job->points[room->next_kept[at]].x;
        room->shortcuts =
            memory_grow(room->shortcuts, &room->capacity, room->count + 1, sizeof *room->shortcuts);
        room->shortcuts[room->count++] =
            (struct shortcut){at, room->next_kept[at], a < b ? a : b, a < b ? b : a, is_faulty};
    }
}

/* Whether two edges from one vertex run along each other. */
static bool folds_back(struct tile_point vertex, struct tile_point a, struct tile_point b) {
    return tile_points_cross(vertex, a, b) == 0 && dot(vertex, a, b) > 0;
}

/* Their spans of x overlap. Traced rings pass no place twice, so a shared end is that of
 * neighbours. */
static bool shortcuts_touch(const struct tile_point *points, const struct shortcut *one,
                            const struct shortcut *other) {
    struct tile_point a = points[one->from];
    struct tile_point b = points[one->to];
    struct tile_point c = points[other->from];
    struct tile_point d = points[other->to];
    if ((a.y < b.y ? b.y : a.y) < (c.y < d.y ? c.y : d.y) ||
        (c.y < d.y ? d.y : c.y) < (a.y < b.y ? a.y : b.y)) {
        return false;
    }
    if (tile_point_equal(b, c)) {
        return folds_back(b, a, d);
    }
    if (tile_point_equal(a, d)) {
        return folds_back(a, b, c);
    }
    return tile_points_cross(a, b, c) * tile_points_cross(a, b, d) <= 0 &&
           tile_points_cross(c, d, a) * tile_points_cross(c, d, b) <= 0;
}

static int compare_wests(const void *a, const void *b) {
    return ((const struct shortcut *)a)->west - ((const struct shortcut *)b)->west;
}

/* A sweep from west to east. */
static void mark_touching(struct job *job) {
    struct shortcut *shortcuts = job->room->shortcuts;
    size_t count = job->room->count;
    qsort(shortcuts, count, sizeof *shortcuts, compare_wests);
    for (size_t one = 0; one < count; one++) {
        size_t other = one + 1;
        for (; other < count && shortcuts[other].west <= shortcuts[one].east; other++) {
            if (shortcuts_touch(job->points, &shortcuts[one], &shortcuts[other])) {
                shortcuts[one].is_faulty = true;
                shortcuts[other].is_faulty = true;
            }
        }
        if (!canvas_spend(job->canvas, SORT_STEPS + PAIR_STEPS * (other - one))) {
            return;
        }
    }
}

/* Returns whether there were any. */
static bool split_faulty(struct job *job, const struct paths *rings) {
    struct simplifier *room = job->room;
    room->count = 0;
    for (size_t at = 0; at < rings->count; at++) {
        list_shortcuts(job, rings->items[at]);
    }
    mark_touching(job);
    bool has_split = false;
    for (size_t at = 0; at < room->count; at++) {
        struct shortcut shortcut = room->shortcuts[at];
        if (shortcut.is_faulty && shortcut.to > shortcut.from + 1) {
            split_anyway(job, shortcut.from);
            has_split = true;
        }
    }
    return has_split;
}

void simplify_rings(struct simplifier *simplifier, struct canvas *canvas, struct paths *rings) {
    struct job job = start_job(simplifier, canvas, rings, canvas->cell_size, UINT32_MAX);
    bool may_be_faulty = rings->count > 0;
    while (may_be_faulty && canvas->state == CANVAS_READY) {
        may_be_faulty = split_faulty(&job, rings);
    }
    keep_vertices(simplifier, rings);
}
