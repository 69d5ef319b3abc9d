/* Lines, such as a route. A line is never closed into a ring. It may have several parts, which
 * follow each other: the gaps between them have no length. */
#pragma once

#include "index/geo/bounds.h"
#include "index/geo/edge.h"
#include "index/work_meter.h"

struct line;

struct line *line_new(void);
void line_free(struct line *line);

/* Adds the next edge, whose ends are unwrapped. False if the line would have more than
 * LINE_MAX_LAPS; it can then only be freed. */
bool line_add_edge(struct line *line, struct vertex from, struct vertex to);

/* All edges together may span so many turns of longitude. */
enum { LINE_MAX_LAPS = 10000 };

/* Call after the last edge, of which there must be at least one, and before the rest. */
void line_finish(struct line *line);

/* It spans every longitude if the line crosses 180. */
struct box line_box(const struct line *line);
double line_length_m(const struct line *line);

/* The edges from `first` to before `end`. */
struct line_stretch {
    size_t first;
    size_t end;
};

/* Those that have a place from `from_m` to `to_m` along the line, both included. */
struct line_stretch line_stretch_between(const struct line *line, double from_m, double to_m);

/* Where a point lies beside a line. */
struct line_place {
    double distance_m; /* to the closest place; the first of those, if several are equally close */
    double along_m;    /* from the start to that place */
};

/* Looks only at the stretch. The distance is INFINITY if it is above `most_m`. The result is void
 * if the meter, which may be NULL, has said no. */
struct line_place line_locate(const struct line *line, struct line_stretch stretch,
                              struct point point, double most_m, const struct work_meter *meter);
