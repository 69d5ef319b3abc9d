#include "proto/import/table/totals.h"

#include "base/memory.h"
#include "proto/import/position/angle.h"
#include "proto/import/position/grouped.h"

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

static bool parse_cell(struct slice cell, double *value) {
    struct angle angle;
    return grouped_number_parse(cell, value) ||
           (angle_parse(cell, &angle) &&
            number_parse((struct slice){angle.decimal.text, angle.decimal.size}, value));
}

void totals_add_as_written(struct totals *totals, const struct key_columns *columns,
                           const struct table_row *row) {
    for (enum axis axis = AXIS_LAT; axis <= AXIS_LON; axis++) {
        double value;
        if (parse_cell(row_cell(row, columns->axes[axis]), &value)) {
            totals->units[axis] += value * UNITS_PER_DEGREE;
        }
    }
    totals->count++;
}

static bool holds_sum(struct slice cell, double units) {
    double value;
    return parse_cell(cell, &value) && fabs(value - units / UNITS_PER_DEGREE) < TOLERANCE_DEGREES;
}

bool totals_match(const struct totals *totals, const struct key_columns *columns,
                  const struct table_row *row) {
    return totals->count > 1 && is_label(row->cells[0]) &&
           holds_sum(row_cell(row, columns->axes[AXIS_LAT]), totals->units[AXIS_LAT]) &&
           holds_sum(row_cell(row, columns->axes[AXIS_LON]), totals->units[AXIS_LON]);
}
