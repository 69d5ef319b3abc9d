/* Recognises a spreadsheet's row of totals, whose sums of coordinates may well be in range. A label
 * alone will not do: Total is also the name of many petrol stations. */
#pragma once

#include "proto/import/table/columns.h"
#include "proto/number.h"

/* The sums of the points so far. A zeroed struct has none. */
struct totals {
    double units[2]; /* by axis; a metre of a grid counts as a degree */
    uint64_t count;
};

static inline void totals_add(struct totals *totals, struct point point) {
    totals->units[AXIS_LAT] += point.lat;
    totals->units[AXIS_LON] += point.lon;
    totals->count++;
}

/* In place of totals_add where positions are converted: the sheet sums them as they are written. */
void totals_add_as_written(struct totals *totals, const struct key_columns *columns,
                           const struct table_row *row);

/* Whether the row has a label such as Total, and the sums of the points above as coordinates. */
bool totals_match(const struct totals *totals, const struct key_columns *columns,
                  const struct table_row *row);
