/* The places within a range of distances from a line. It keeps state from test to test, so it
 * serves one search at a time. */
#pragma once

#include "index/geo/line.h"

/* Set the first three members, and then call corridor_restart. */
struct corridor {
    const struct line *line; /* borrowed */
    double min_radius_m;     /* both inclusive */
    double radius_m;

    const struct work_meter *meter;
    struct line_stretch focus;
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
