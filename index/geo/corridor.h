/* The places within a range of distances from a geometry, mostly a line. It keeps state from test
 * to test, so it serves one search at a time. */
#pragma once

#include "index/geo/line.h"

/* Where a point lies beside a line. */
struct line_place {
    double distance_m;
    double along_m; /* from the start to the closest place */
};

/* Set the first four members, and then call corridor_restart. */
struct corridor {
    const struct shape *shape; /* borrowed; its own radius is left aside */
    const struct line *line;   /* of that shape, or NULL if nothing is measured along it */
    double min_radius_m;       /* both inclusive */
    double radius_m;

    const struct work_meter *meter;
    struct stretch focus;
    bool is_focused;
    bool has_last; /* a point is mostly tested, and then asked where it is */
    struct point last_point;
    struct line_place last_place;
};

/* From now on tests count against the meter, which may be NULL. Once it says no, they are void. */
void corridor_restart(struct corridor *corridor, const struct work_meter *meter);

/* Until the next restart, corridor_relation may call a box outside if none of its points has its
 * place from `from_m` to `to_m` along the line. */
void corridor_focus(struct corridor *corridor, double from_m, double to_m);

struct bounds corridor_bounds(const struct corridor *corridor);

/* The distance is INFINITY if it is above the radius. */
struct line_place corridor_locate(struct corridor *corridor, struct point point);
bool corridor_contains(struct corridor *corridor, struct point point);

/* RELATION_PARTLY when in doubt. */
enum relation corridor_relation(const struct corridor *corridor, struct box box);

/* Whether the shape, as its radius grows it, is at such a distance. */
bool corridor_meets(const struct corridor *corridor, const struct shape *shape);
