/* The values of one field, as `sort` orders them and `by` groups them. */
#pragma once

#include "index/text/fields.h"

/* Types come in this order, but a missing value is last. Page tokens depend on these numbers. */
enum value_type { VALUE_MISSING, VALUE_NUMBER, VALUE_STRING, VALUE_BOOLEAN };

/* Only so much of a value counts in a sort, so that a page token can hold all that does. */
enum { SORT_VALUE_MAX_BYTES = 1024 };

/* A zeroed struct is a missing value. */
struct field_value {
    enum value_type type;
    double number;     /* the nearest one, which decides most comparisons */
    struct slice text; /* borrowed; a string's is without quotes, and still escaped */
};

struct group {
    struct field_value value;
    uint64_t count;
};

/* Room that is reused from value to value. A zeroed struct is ready. */
struct value_reader {
    struct fields_walk walk;
    struct buffer plain[2];
    uint64_t work; /* since value_reader_take_work */
};

void value_reader_free(struct value_reader *reader);

/* What the calls since the last have cost, in the units of `struct budget`. */
static inline uint64_t value_reader_take_work(struct value_reader *reader) {
    uint64_t work = reader->work;
    reader->work = 0;
    return work;
}

/* Calls `visit` with each number, string and boolean of the field, named as in fields.h. */
void field_values_visit(struct value_reader *reader, struct slice properties, struct slice field,
                        void (*visit)(void *context, struct field_value value), void *context);

/* The value by which a point is sorted: of several, the one that comes first. A number in a string
 * is a number, as it is to a filter's < and >. */
struct field_value field_value_to_sort_by(struct value_reader *reader, struct slice properties,
                                          struct slice field, bool is_descending);

/* From the type and the text of another. */
struct field_value field_value_of(struct value_reader *reader, enum value_type type,
                                  struct slice text);

/* Text that is the same for equal values of one type. It lasts until the reader is next used. */
struct slice field_value_canonical(struct value_reader *reader, const struct field_value *value);

/* Below 0 if `a` comes first. Numbers compare exactly, and strings bytewise. Descending reverses
 * the order within each type, not that of the types. */
int field_value_compare(struct value_reader *reader, const struct field_value *a,
                        const struct field_value *b, bool is_descending);
