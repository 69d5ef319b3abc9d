#include "index/geo/line.h"

#include "base/memory.h"

struct line line_measure(const struct shape *shape) {
    double *along_m = memory_new(shape->vertex_count, sizeof *along_m);
    uint32_t done = 0; /* an edge comes again for each further lap */
    for (size_t number = 0; number < shape->tree.leaf_count; number++) {
        struct run run = shape_run(shape, number);
        for (; done < run.first_vertex; done++) {
            along_m[done + 1] = along_m[done];
        }
        for (; run.kind == RUN_LINE && done < run.first_vertex + run.edge_count; done++) {
            struct edge edge = run_edge(shape, &run, done - run.first_vertex);
            along_m[done + 1] = along_m[done] + edge_length_m(&edge, 1);
        }
    }
    for (; done + 1 < shape->vertex_count; done++) {
        along_m[done + 1] = along_m[done];
    }
    return (struct line){shape, along_m};
}

void line_free(struct line *line) {
    free(line->along_m);
    *line = (struct line){0};
}

/* How many runs end before `along_m`. */
static size_t count_runs_before(const struct line *line, double along_m) {
    size_t low = 0;
    for (size_t high = line->shape->tree.leaf_count; low < high;) {
        size_t middle = low + (high - low) / 2;
        struct run run = shape_run(line->shape, middle);
        if (line->along_m[run.first_vertex + (run.kind == RUN_LINE ? run.edge_count : 0)] <
            along_m) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

struct stretch line_stretch_between(const struct line *line, double from_m, double to_m) {
    struct stretch stretch = {count_runs_before(line, from_m),
                              count_runs_before(line, nextafter(to_m, INFINITY))};
    while (stretch.end < line->shape->tree.leaf_count &&
           line->along_m[shape_run(line->shape, stretch.end).first_vertex] <= to_m) {
        stretch.end++;
    }
    return stretch;
}

/* A vertex gets the very same figure from both of its edges. */
double line_along_m(const struct line *line, const struct shape_place *place) {
    double start_m = line->along_m[place->vertex];
    double end_m = line->along_m[place->vertex + (place->vertex + 1 < line->shape->vertex_count)];
    if (place->share == 0 || place->share == 1) {
        return (place->share == 0) == place->runs_west ? end_m : start_m;
    }
    double from_west_m = edge_length_m(&place->edge, place->share);
    double along_m = place->runs_west ? end_m - from_west_m : start_m + from_west_m;
    return fmax(start_m, fmin(along_m, end_m));
}
