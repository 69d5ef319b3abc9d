/* One type for a whole column, so that a code is not a number in some rows and text in others. */
#pragma once

#include "base/buffer.h"

enum column_type {
    TYPE_TEXT,
    TYPE_BOOLEAN,
    TYPE_NUMBER,       /* with a decimal point */
    TYPE_COMMA_NUMBER, /* with a decimal comma */
};

/* What the cells of a column have ruled out so far. A zeroed struct has seen none. */
struct type_evidence {
    bool has_value;
    bool has_null_marker; /* such as N/A */
    bool is_not_boolean;
    bool is_not_number;
    bool is_not_comma_number;
    unsigned number_marks; /* see numeral.h */
    unsigned comma_number_marks;
};

/* What the rest of the file says about commas in numbers. */
enum comma_usage {
    COMMA_UNKNOWN,
    COMMA_GROUPS,  /* the coordinates have decimal points */
    COMMA_DECIMAL, /* they have decimal commas */
};

void type_observe(struct type_evidence *evidence, struct slice cell);

/* *is_guess is set if every value, like 1,234, could be read either way. */
enum column_type type_decide(const struct type_evidence *evidence, enum comma_usage comma_usage,
                             char separator, bool *is_guess);

/* Whether the cell gives no property. In a text column NA may be Namibia, so it gives one. */
bool type_is_absent(enum column_type type, struct slice cell);

/* Appends a cell that was observed, and is not absent, as compact JSON. */
void type_append(struct buffer *out, enum column_type type, struct slice cell);
