/* Type inference by elimination. A column starts as any type, and each cell rules out those that it
 * does not fit; evidence only grows, so the order of the rows does not matter. Every row is seen
 * before any is converted, because a sample would miss the one postcode with a leading zero. Hence
 * the invariant that type_append relies on: each observed cell fits its column's type.
 *
 * Numbers are tested under both decimal marks. Where both fit, as with 1,234, the mark that the
 * coordinates use decides. */
#include "proto/import/table/types.h"

#include <assert.h>

#include "proto/import/position/coordinate.h"
#include "proto/import/table/numeral.h"
#include "proto/json_text.h"

/* \N is how MySQL and PostgreSQL dump a null. */
static bool is_empty(struct slice cell) {
    return cell.size == 0 || slice_equal(cell, SLICE("\\N"));
}

static bool is_null_marker(struct slice cell) {
    return (cell.size == 0 || !byte_is_digit(cell.data[cell.size - 1])) &&
           (value_is_missing(cell) || slice_is_caseless(cell, "NaN"));
}

void type_observe(struct type_evidence *evidence, struct slice cell) {
    bool is_text =
        evidence->is_not_boolean && evidence->is_not_number && evidence->is_not_comma_number;
    if (is_text || is_empty(cell)) {
        return;
    }
    cell = slice_trim(cell);
    if (is_null_marker(cell)) {
        evidence->has_null_marker = true;
        return;
    }
    evidence->has_value = true;
    evidence->is_not_boolean |=
        !slice_is_caseless(cell, "true") && !slice_is_caseless(cell, "false");
    if (!numeral_fits(cell, '.', &evidence->number_marks)) {
        evidence->is_not_number = true;
    }
    if (!numeral_fits(cell, ',', &evidence->comma_number_marks)) {
        evidence->is_not_comma_number = true;
    }
}

enum column_type type_decide(const struct type_evidence *evidence, enum comma_usage comma_usage,
                             char separator, bool *is_guess) {
    *is_guess = false;
    if (!evidence->has_value) {
        return TYPE_TEXT;
    }
    if (!evidence->is_not_boolean) {
        return TYPE_BOOLEAN;
    }
    if (evidence->is_not_number) {
        /* Without some sign of decimal commas, "1,2" may be a list. */
        bool is_expected =
            comma_usage == COMMA_DECIMAL ||
            (separator == ';' && (evidence->comma_number_marks & NUMERAL_DECIMAL_MARK));
        return !evidence->is_not_comma_number && is_expected ? TYPE_COMMA_NUMBER : TYPE_TEXT;
    }
    if (evidence->is_not_comma_number || evidence->number_marks == 0) {
        return TYPE_NUMBER;
    }
    bool has_commas = evidence->number_marks & NUMERAL_GROUP_MARK;
    if (comma_usage == COMMA_UNKNOWN) {
        return has_commas ? TYPE_TEXT : TYPE_NUMBER;
    }
    *is_guess = has_commas != (comma_usage == COMMA_DECIMAL);
    return comma_usage == COMMA_DECIMAL ? TYPE_COMMA_NUMBER : TYPE_NUMBER;
}

bool type_is_absent(enum column_type type, struct slice cell) {
    return is_empty(cell) || (type != TYPE_TEXT && is_null_marker(slice_trim(cell)));
}

void type_append(struct buffer *out, enum column_type type, struct slice cell) {
    assert(!is_empty(cell));
    if (type == TYPE_TEXT) {
        json_text_append_string(out, cell);
    } else if (type == TYPE_BOOLEAN) {
        buffer_append_text(out, slice_is_caseless(slice_trim(cell), "true") ? "true" : "false");
    } else {
        numeral_append(out, slice_trim(cell), type == TYPE_NUMBER ? '.' : ',');
    }
}
