#include "proto/import/table/totals.h"

#include "base/memory.h"
#include "proto/import/position/angle.h"

/* The sheet may show its sums with fewer decimals than their parts. */
static const double TOLERANCE_DEGREES = 0.01;

static bool is_label(struct slice cell) {
    static const char *const STARTS[] = {"tot", "sum", "som", "grand", "gesamt"};
    /* Every row comes this way, so its first letter decides for nearly all. */
    int letter = cell.size > 0 ? cell.data[0] | ('a' - 'A') : 0;
    for (size_t at = 0; at < COUNT_OF(STARTS); at++) {
        if (letter == STARTS[at][0] &&
            slice_is_caseless(slice_head(cell, strlen(STARTS[at])), STARTS[at])) {
            return true;
        }
    }
    return false;
}

static bool holds_sum(struct slice cell, double units) {
    struct angle angle;
    double degrees;
    return angle_parse(cell, &angle) &&
           number_parse((struct slice){angle.decimal.text, angle.decimal.size}, &degrees) &&
           fabs(degrees - units / UNITS_PER_DEGREE) < TOLERANCE_DEGREES;
}

bool totals_match(const struct totals *totals, const struct key_columns *columns,
                  const struct table_row *row) {
    return totals->count > 1 && is_label(row->cells[0]) &&
           holds_sum(row_cell(row, columns->axes[AXIS_LAT]), totals->units[AXIS_LAT]) &&
           holds_sum(row_cell(row, columns->axes[AXIS_LON]), totals->units[AXIS_LON]);
}
