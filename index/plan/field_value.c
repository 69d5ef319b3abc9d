#include "index/plan/field_value.h"

#include <stdlib.h>

#include "base/json_view.h"
#include "index/text/decimal.h"

enum {
    PARSED_BYTES_PER_WORK = 8,
    COMPARED_BYTES_PER_WORK = 128,
    CONVERSION_WORK = 4,
    EXACT_DOUBLE_DIGITS = 15,
};

void value_reader_free(struct value_reader *reader) {
    fields_walk_free(&reader->walk);
    buffer_free(&reader->plain[0]);
    buffer_free(&reader->plain[1]);
}

/* A number whose exponent is too large to spell out keeps its text. */
static struct slice plain_spelling(struct value_reader *reader, struct buffer *room,
                                   struct slice number) {
    if (decimal_is_plain_natural(number)) {
        return number;
    }
    room->size = 0;
    bool is_spelled = decimal_append_unpadded(room, number);
    reader->work += 1 + room->size / PARSED_BYTES_PER_WORK;
    return is_spelled ? buffer_slice(room) : number;
}

/* Rounds correctly, so a larger number never gets a smaller double. */
static double nearest_double(struct value_reader *reader, struct slice number) {
    if (number.size <= EXACT_DOUBLE_DIGITS && decimal_is_plain_natural(number)) {
        uint64_t whole = 0;
        for (size_t at = 0; at < number.size; at++) {
            whole = whole * 10 + (uint64_t)(number.data[at] - '0');
        }
        return (double)whole;
    }
    reader->work += CONVERSION_WORK;
    buffer_set(&reader->plain[0], number);
    return strtod(buffer_text(&reader->plain[0]), NULL);
}

struct field_value field_value_of(struct value_reader *reader, enum value_type type,
                                  struct slice text) {
    return (struct field_value){type, type == VALUE_NUMBER ? nearest_double(reader, text) : 0,
                                text};
}

struct slice field_value_canonical(struct value_reader *reader, const struct field_value *value) {
    if (value->type != VALUE_NUMBER) {
        return value->text;
    }
    return plain_spelling(reader, &reader->plain[0], value->text);
}

static int compare_within_type(struct value_reader *reader, const struct field_value *a,
                               const struct field_value *b) {
    if (a->number != b->number) {
        return a->number < b->number ? -1 : 1;
    }
    reader->work += (a->text.size + b->text.size) / COMPARED_BYTES_PER_WORK;
    int order = slice_compare(a->text, b->text); /* which also puts false before true */
    if (order == 0 || a->type != VALUE_NUMBER) {
        return (order > 0) - (order < 0);
    }
    struct slice a_plain = plain_spelling(reader, &reader->plain[0], a->text);
    struct slice b_plain = plain_spelling(reader, &reader->plain[1], b->text);
    return decimal_compare(a_plain, b_plain);
}

int field_value_compare(struct value_reader *reader, const struct field_value *a,
                        const struct field_value *b, bool is_descending) {
    if (a->type != b->type) {
        bool is_first = b->type == VALUE_MISSING || (a->type != VALUE_MISSING && a->type < b->type);
        return is_first ? -1 : 1;
    }
    int order = compare_within_type(reader, a, b);
    return is_descending ? -order : order;
}

struct field_search {
    struct value_reader *reader;
    struct slice field;
    void (*visit)(void *context, struct field_value value);
    void *context;
};

static bool visit_if_named(void *context, struct slice field, struct slice json) {
    const struct field_search *search = context;
    if (!slice_equal(field, search->field) || json_view_is_null(json)) {
        return true;
    }
    bool is_string = json_view_is_string(json);
    enum value_type type = is_string                   ? VALUE_STRING
                           : json_view_is_number(json) ? VALUE_NUMBER
                                                       : VALUE_BOOLEAN;
    search->reader->work++;
    search->visit(search->context,
                  field_value_of(search->reader, type, is_string ? json_view_inside(json) : json));
    return true;
}

void field_values_visit(struct value_reader *reader, struct slice properties, struct slice field,
                        void (*visit)(void *context, struct field_value value), void *context) {
    reader->work += properties.size / PARSED_BYTES_PER_WORK;
    fields_visit(&reader->walk, properties, visit_if_named,
                 &(struct field_search){reader, field, visit, context});
}

/* Each value is sorted as a filter would compare it, which sort_cutoff.c relies on. A number that
 * is too long to spell out is missing. */
static struct field_value as_sorted(struct value_reader *reader, struct field_value value) {
    if (value.type == VALUE_BOOLEAN) {
        return value;
    }
    bool is_number = false;
    if (value.text.size <= SORT_VALUE_MAX_BYTES) {
        reader->plain[0].size = 0;
        is_number = decimal_append_unpadded(&reader->plain[0], value.text);
        reader->work += reader->plain[0].size / PARSED_BYTES_PER_WORK;
    }
    if (value.type == VALUE_NUMBER) {
        return is_number ? value : (struct field_value){0};
    }
    return is_number
               ? field_value_of(reader, VALUE_NUMBER, value.text)
               : field_value_of(reader, VALUE_STRING, slice_head(value.text, SORT_VALUE_MAX_BYTES));
}

struct first_value {
    struct value_reader *reader;
    bool is_descending;
    struct field_value value;
};

static void keep_if_first(void *context, struct field_value value) {
    struct first_value *first = context;
    value = as_sorted(first->reader, value);
    if (field_value_compare(first->reader, &value, &first->value, first->is_descending) < 0) {
        first->value = value;
    }
}

struct field_value field_value_to_sort_by(struct value_reader *reader, struct slice properties,
                                          struct slice field, bool is_descending) {
    struct first_value first = {.reader = reader, .is_descending = is_descending};
    field_values_visit(reader, properties, field, keep_if_first, &first);
    return first.value;
}
